"""Settings, migrations, the embedded database and the commands, as a user meets them."""

import asyncio
import hashlib
import json
import os
import pwd
import re
import signal
import stat
import subprocess
import sys
import zipfile
from pathlib import Path

import asyncpg
import psutil
import pytest

from gateway.common.errors import UsageError
from gateway.common.settings import Settings, load_settings
from gateway.store.database import open_database
from schema import migrate
from tests.support.network import SECRET
from tests.support.process import Server, dallal

ROOT = Path(__file__).parents[2]
RELEASED = {
    "0001_market.sql": "ff00eb49c015a2ea",
    "0002_gateway.sql": "e3ad91a2e2364940",
    "0003_indexes.sql": "214485dc5a9aee9b",
    "0004_review_and_order.sql": "ebf1b95a75e1ec9c",
    "0005_carriers.sql": "6a8e88224f9d1a7b",
    "0006_console.sql": "1a4dea5af717bc81",
}


def test_released_migrations_are_never_edited():
    found = {path.name: hashlib.sha256(path.read_bytes()).hexdigest()[:16] for path in migrate.MIGRATIONS}
    assert RELEASED.items() <= found.items()
    assert [int(name[:4]) for name in found] == list(range(1, len(found) + 1))


async def test_processes_that_start_together_migrate_once_and_a_newer_database_is_refused(database_url, db):
    async def start():
        async with open_database(Settings(database_url=database_url)):
            pass

    await asyncio.gather(start(), start(), start())
    assert await db.fetchval("SELECT count(*) FROM migrations") == migrate.LATEST
    await db.execute("INSERT INTO migrations VALUES (999, now())")
    with pytest.raises(UsageError, match="version 999, newer than"):
        await start()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1256"])
def test_a_file_from_a_windows_editor_then_variables_then_flags(tmp_path, monkeypatch, encoding):
    text = '# إعدادات\nport = 1\nhost = "a"\n[limits]\nreply_parts = 4\n'
    text += '[carriers.My-SMS]\nkind = "http"\nsender = "دلال"\n'
    (path := tmp_path / "dallal.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    monkeypatch.setenv("DALLAL_PORT", "2")
    monkeypatch.setenv("DALLAL_HOST", "b")
    monkeypatch.setenv("DALLAL_LIMITS__BACKLOG", "7")
    monkeypatch.setenv("DALLAL_CARRIERS__MY_SMS__SECRET", "s")
    settings = load_settings(path, port=3)
    assert (settings.port, settings.host, settings.limits.reply_parts, settings.limits.backlog) == (3, "b", 4, 7)
    assert settings.carriers == {"My-SMS": {"kind": "http", "sender": "دلال", "secret": "s"}}


@pytest.mark.parametrize(
    ("config", "named"),
    [
        ("prot = 1", "setting prot: no such setting"),
        ('[notifications]\nquiet_hours = ["22:00"]', "setting notifications.quiet_hours"),
        ('[market]\ntimezone = "Mars/Base"', "setting market.timezone"),
        ("port = \n", "line 1"),
        ('[carriers.a]\nkind = "pigeon"', "setting carriers.a.kind: should be one of android, http,"),
        ('[carriers.a]\nkind = "http"\nsender = 1\nsecret = "whsec_hunter2!"', "setting carriers.a.secret"),
        ('database_url = "postgresql://u:hunter2@127.0.0.1:1/x"', "setting database_url"),
        ('[dictionary]\ndomains = ["boats"]', "no domain 'boats'"),
    ],
)
async def test_a_wrong_setting_is_named_with_no_traceback_and_no_secret(tmp_path, config, named):
    (tmp_path / "dallal.toml").write_text(config)
    done = await dallal("serve", cwd=tmp_path)
    assert (done.returncode, named in done.stderr) == (1, True), done.stderr
    assert "Traceback" not in done.stderr
    assert "hunter2" not in done.stderr


async def test_the_embedded_database_is_private_survives_kill_and_stops_with_its_last_user(tmp_path, data_dir, network):
    folder = data_dir / ("a long, odd name " * 6).strip()  # too long for a socket's path
    data_dir.chmod(0o711)
    async with Server(tmp_path, data_dir=folder, carriers={"acme": network.table()}) as server:
        network.port = server.port
        await network.say("+962791234567", "ريو 2010 للبيع")
        await server.stop(signal.SIGKILL)
        await server.start()
        assert "0791234567" in await network.say("+962797654321", "بدي ريو")
        assert json.loads((await dallal("status", "--json", data_dir=folder)).stdout)["ads"] == 1

        pid, _, _, _, sockets, *_ = (folder / "postgres/postmaster.pid").read_text().splitlines()
        assert stat.S_IMODE(Path(sockets).stat().st_mode) == 0o700
        listening = {
            c.laddr.ip for p in (pid, server.process.pid) for c in psutil.Process(int(p)).net_connections("tcp")
        }
        assert listening == {"127.0.0.1"}
        assert psutil.Process(int(pid)).net_connections("tcp") == []
        assert await server.stop(signal.SIGTERM) == 0
    assert not (folder / "postgres/postmaster.pid").exists()
    log = server.log.read_text()
    assert log.count("with password: ") == 1
    assert not re.search("1234567|7654321|" + SECRET[6:20], log)


async def test_the_first_minute(data_dir):
    assert "Loaded 40 ads" in (await dallal("demo", data_dir=data_dir)).stdout
    typed = "بدي سيارة فرنسية\nبدي اوبل كورسا\n/as 0790000002\nكورسا 2005 للبيع\n"
    screen = (await dallal("chat", stdin=typed, data_dir=data_dir)).stdout
    assert "1) كليو 2009 3300د" in screen
    assert "[to 0790000001]\nاعلان جديد يناسب طلبك:\nكورسا 2005 0790000002" in screen
    assert "live ads             41" in (await dallal("status", data_dir=data_dir)).stdout


async def test_the_conversation_of_the_readme_is_real(data_dir):
    [shown] = re.findall(r"```\n(0790000001> .*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)
    typed = re.findall(r"(?m)^0790000001> (.*\n)", shown)
    await dallal("demo", data_dir=data_dir)
    screen = (await dallal("chat", stdin="".join(typed), data_dir=data_dir)).stdout
    assert len(typed) > 1
    assert [line for line in shown.splitlines() if "> " not in line and line not in screen] == []


async def test_check_and_send(network, database_url):
    carriers = {"acme": network.table(), "dead": network.table(send_url="http://127.0.0.1:1/send")}
    done = await dallal("carriers", "check", carriers=carriers)
    assert done.returncode == 1
    assert re.fullmatch(r"acme: ok: .*\ndead: FAILED: cannot connect to 127.0.0.1:1.*\n", done.stdout)
    for name, status in (("acme", 0), ("dead", 1)):
        done = await dallal(
            "send", "0791234567", "مرحبا", "--carrier", name, carriers=carriers, database_url=database_url
        )
        assert done.returncode == status, done.stderr
    assert [(m["to"], m["text"]) for m in network.attempts] == [("+962791234567", "مرحبا")]
    db = await asyncpg.connect(database_url)
    assert await db.fetchval("SELECT count(*) FROM outbox") == 0
    await db.close()


def test_the_wheel_holds_every_file_that_the_product_reads(tmp_path):
    packages = ("gateway", "matcher", "extraction", "schema")
    subprocess.run(["cp", "-r", *packages, "pyproject.toml", "README.md", tmp_path], cwd=ROOT, check=True)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation"], cwd=tmp_path, check=True, capture_output=True
    )
    [wheel] = (tmp_path / "dist").iterdir()
    files = [path for name in packages for path in (ROOT / name).rglob("*") if path.is_file() and path.suffix != ".pyc"]
    assert {str(path.relative_to(ROOT)) for path in files} - set(zipfile.ZipFile(wheel).namelist()) == set()


@pytest.mark.parametrize("command", [["password"], ["import", "ads.csv"], ["restore", "ads.csv"], ["status"]])
async def test_no_administrative_command_makes_a_database_that_nobody_named(tmp_path, command):
    (tmp_path / "ads.csv").write_text("phone,text\n0791234567,للبيع ريو 2010\n")
    done = await dallal(*command, cwd=tmp_path)
    assert (done.returncode, "there is no database in dallal-data" in done.stderr) == (1, True), done.stderr
    assert not (tmp_path / "dallal-data").exists()


@pytest.mark.skipif(os.geteuid() != 0, reason="needs root")
async def test_commands_under_root_leave_the_data_folder_to_its_owner(data_dir, tmp_path):
    owner = pwd.getpwnam("nobody")
    os.chown(data_dir, owner.pw_uid, owner.pw_gid)
    assert "Log in as admin" in (await dallal("password", data_dir=data_dir)).stdout
    assert (await dallal("backup", tmp_path / "copy", data_dir=data_dir)).returncode == 0
    assert {path.lstat().st_uid for path in (data_dir, *data_dir.rglob("*"))} == {owner.pw_uid}
    assert stat.S_IMODE(data_dir.stat().st_mode) == 0o700
