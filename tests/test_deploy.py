"""The files of deploy/, each through the real program that reads it, where that runs without a container engine."""

import asyncio
import os
import re
import shlex
import shutil
import ssl
import subprocess
import time
import zipfile
from pathlib import Path

import aiohttp
import yaml

from gateway.common.clock import system_clock
from gateway.common.settings import load_settings
from gateway.flow.link import CarrierLink
from tests.support.process import DALLAL, environment
from tests.support.waiting import free_port, require, until

DEPLOY = Path(__file__).parents[1] / "deploy"


def run(program, package, *arguments):
    require(path := shutil.which(program, path=f"{os.defpath}:/usr/sbin"), f"Debian's {package}")
    done = subprocess.run([path, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_the_systemd_unit_is_valid_and_hardened(tmp_path):
    unit = tmp_path / "dallal.service"
    unit.write_text((DEPLOY / unit.name).read_text().replace("/opt/dallal/bin/dallal", DALLAL))
    assert "dallal.service" not in run("systemd-analyze", "systemd", "verify", unit)
    run("systemd-analyze", "systemd", "security", "--offline=true", "--threshold=20", unit)


async def test_the_nightly_backup_is_valid_and_its_commands_keep_two_weeks(tmp_path, database_url, serve):
    await serve()
    places = {"/opt/dallal/bin/dallal": DALLAL, "/etc/dallal": str(DEPLOY), "/var/backups/dallal": str(tmp_path)}
    for name in ("dallal-backup.timer", "dallal-backup.service"):
        unit = re.sub("|".join(places), lambda found: places[found[0]], (DEPLOY / name).read_text())
        (tmp_path / name).write_text(unit)
    assert "dallal-backup" not in run("systemd-analyze", "systemd", "verify", *tmp_path.iterdir())
    for days in (13, 15):
        (old := tmp_path / f"dallal-{days}.backup").touch()
        os.utime(old, (time.time() - days * 86400,) * 2)
    for line in re.findall("(?m)^ExecStart=(.*)", unit):
        command = shlex.split(line.replace("$$", "$").replace("%%", "%"))
        await asyncio.to_thread(subprocess.run, command, env=environment({"database_url": database_url}), check=True)
    kept = {path.name: zipfile.is_zipfile(path) for path in tmp_path.glob("*.backup")}
    assert (kept.pop("dallal-13.backup"), list(kept.values())) == (False, [True])


async def test_the_alert_rules_are_valid_and_name_metrics_that_exist(serve, network):
    run("promtool", "prometheus", "check", "rules", DEPLOY / "alerts.yml")
    port = (await serve()).core.settings.port
    served = await (await network.http.get(f"http://127.0.0.1:{port}/metrics")).text()
    assert set(re.findall(r"dallal_\w+", (DEPLOY / "alerts.yml").read_text())) <= set(
        re.findall(r"# TYPE (\w+)", served)
    )


def test_the_compose_file_gives_settings_that_load(monkeypatch):
    service = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]["dallal"]
    for name, value in service["environment"].items():
        monkeypatch.setenv(name, value)
    settings = load_settings(DEPLOY / service["volumes"][0].partition(":")[0])
    assert [int(port.rpartition(":")[2]) for port in service["ports"]] == [settings.port, settings.console.port]
    assert (DEPLOY / service["build"]["context"] / service["build"]["dockerfile"]).exists()
    assert [file["path"] for file in service["env_file"]] == ["./secrets.env"]


def test_the_go_live_page_names_files_that_exist_and_carriers_that_load(tmp_path):
    page = (DEPLOY.parent / "docs" / "go-live.md").read_text("utf-8")
    assert [name for name in re.findall(r"deploy/([\w.-]+\w)", page) if not (DEPLOY / name).exists()] == []
    tables = [block for block in re.findall(r"```toml\n(.*?)```", page, re.DOTALL) if block.startswith("[carriers.")]
    config = tmp_path / "dallal.toml"
    config.write_text("\n".join([(DEPLOY / config.name).read_text(), *tables]))
    settings = load_settings(config)
    kinds = [CarrierLink(settings, name, system_clock).carrier.settings.kind for name in settings.carriers]
    assert (kinds, settings.notifications.quiet_hours[0].hour) == (["android", "smpp"], 21)


async def test_a_signed_message_and_the_console_pass_through_the_tls_proxy(data_dir, serve, network):
    inner, tls = free_port(), free_port()
    public = (await serve(console={"port": inner}, carriers={"acme": network.table()})).core.settings.port
    key, certificate = data_dir / "privkey.pem", data_dir / "fullchain.pem"
    subject = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"]
    run(
        "openssl",
        "openssl",
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        *subject,
        "-keyout",
        key,
        "-out",
        certificate,
    )
    site = (DEPLOY / "nginx.conf").read_text()
    changes = {":8080": f":{public}", ":8081": f":{inner}", "listen 443": f"listen 127.0.0.1:{tls}"}
    for old, new in (changes | dict.fromkeys(["/etc/ssl/dallal", "/var/log/nginx"], str(data_dir))).items():
        site = site.replace(old, new)
    folders = "".join(
        f"{name}_temp_path {data_dir}/{name};" for name in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (data_dir / "nginx.conf").write_text(
        f"pid {data_dir}/pid; events {{}} http {{ access_log off; {folders}\n{site}\n}}"
    )
    nginx = ["nginx", "nginx-light", "-e", data_dir / "error.log", "-c", data_dir / "nginx.conf"]
    run(*nginx)
    try:
        connector = aiohttp.TCPConnector(ssl=ssl.create_default_context(cafile=certificate))
        async with aiohttp.ClientSession(f"https://127.0.0.1:{tls}", connector=connector) as outside:
            login = await outside.get("/")
            assert (login.url.path, login.status) == ("/console/login", 200)
            assert "Secure" in login.history[-1].headers["Set-Cookie"]
            assert (await outside.get("/metrics")).status == 404
            body, headers = network.signed({"id": "1", "from": "+962790000001", "to": "90000", "text": "مساعدة"})
            assert (
                await outside.post("/carriers/acme/inbound?token=hunter2", data=body, headers=headers)
            ).status == 202
        await until(lambda: network.replies("1"))
        assert "hunter2" not in (data_dir / "dallal.log").read_text()
    finally:
        run(*nginx, "-s", "stop")
        await until(lambda: not (data_dir / "pid").exists())
