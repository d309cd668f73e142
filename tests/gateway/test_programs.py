"""Which PostgreSQL the embedded database runs on."""

import json
import os

import pytest

from gateway.common.errors import UsageError
from gateway.store import programs
from tests.support.process import dallal


def install(folder, version):
    folder.mkdir(parents=True)
    for name in ("pg_ctl", "postgres"):
        (folder / name).write_text(f"#!/bin/sh\necho '{name} (PostgreSQL) {version}'\n")
        (folder / name).chmod(0o755)
    return folder


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """One with no PostgreSQL of its own."""
    monkeypatch.setattr(programs, "_DEBIAN", tmp_path / "debian")
    monkeypatch.setenv("PATH", str(tmp_path / "conda"))
    return tmp_path


def test_a_new_database_gets_the_machines_own_server(machine):
    assert programs.programs_for(machine / "data") == programs.packaged()
    install(machine / "debian/13/bin", "13.9")
    (machine / "debian/17/bin").mkdir(parents=True)  # only the client
    assert programs.programs_for(machine / "data") == programs.packaged()
    install(machine / "debian/15/bin", "15.2 (Debian 15.2-1)")
    newest = install(machine / "debian/16/bin", "16.1 (Debian 16.1-1)")
    assert programs.programs_for(machine / "data") == newest
    on_path = install(machine / "conda", "17.4")
    assert programs.programs_for(machine / "data") == on_path


def test_a_database_keeps_the_version_that_made_it(machine):
    older = install(machine / "debian/15/bin", "15.2")
    install(machine / "debian/17/bin", "17.4")
    (machine / "data").mkdir()
    (machine / "data/PG_VERSION").write_text("15\n")
    assert programs.programs_for(machine / "data") == older
    (machine / "data/PG_VERSION").write_text("16\n")
    with pytest.raises(UsageError, match="made by PostgreSQL 16: install that version"):
        programs.programs_for(machine / "data")


async def test_a_folder_that_the_packaged_server_made_opens_beside_any_other(data_dir, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("PATH", str(programs.packaged()), prepend=os.pathsep)
        assert (await dallal("demo", data_dir=data_dir)).returncode == 0
    assert (data_dir / "postgres/PG_VERSION").read_text() == "18\n"
    assert json.loads((await dallal("status", "--json", data_dir=data_dir)).stdout)["ads"] == 40
