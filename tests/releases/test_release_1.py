"""What release 1 wrote, and what was written for it, keeps working. The files in v1/ are never edited."""

import json
import sys
from pathlib import Path

import pytest

from extraction.check import facts, failed_examples
from extraction.load import load
from gateway.carriers.conformance import check_carrier
from gateway.common.settings import Settings
from gateway.console import accounts
from gateway.store import backup
from gateway.store.database import open_database
from schema import migrate
from tests.errands.player import number, open_stage
from tests.support.process import dallal

V1 = Path(__file__).with_name("v1")
BACKUP = V1 / "backup.zip"


async def test_its_conversations_carry_on(stage):
    assert number("H") in stage.phones["G"].popleft()  # a notification that was queued
    assert number("E") in stage.phones["N"].popleft()  # a message that was not yet handled
    assert await stage.say("L", "5") == f"للبيع لانسر 2005 بسعر 4500\n{number('A')}"  # a line of a page
    answers = {
        ("A", "السعر 4200"): "تم تعديل اعلانك 1: لانسر 2005 4200د",
        ("B", "سيراتو 2011"): "تم نشر اعلانك 1: سيراتو 2011",
        ("C", "خلدا"): "تم تعديل اعلانك 1: شقة للايجار خلدا 3نوم 3000د/سنة",
        ("D", "بيع"): "تم نشر اعلانك 1: ريو",
        ("E", "2"): "مبروك! تم حذف اعلانك 2: صني 2012",
        ("F", "تراجع"): "رجع اعلانك 1 للنشر: بيكانتو 2014 5100د",
        ("M", "حذف 1"): "تم الغاء طلبك: سيفيك",
        ("Q", "بدي زقزوقة"): f"1) بيكانتو 2014 5100د {number('F')}",
        ("R", "للبيع بكب ديزل ايسوزو 2010 ب 7000"): "مشترين بانتظاره: 1",
        ("S", "للبيع كامري 2015 ب 9000"): "كامري 2015 9000د\nرقمك",  # its searcher had opted out
    }
    for (phone, text), expected in answers.items():
        assert expected in await stage.say(phone, text), text
    assert number("R") in stage.phones["I"].popleft()
    assert await accounts.log_in(stage.core, "admin", "a password of release 1", "127.0.0.1")


@pytest.mark.parametrize("stage", ["after the re-reading"], indirect=True)
async def test_the_re_reading_mends_its_amended_pickup_and_lets_its_ads_be_shown_in_english(stage):
    assert f"1) Hilux 2014 15900 JD {number('K')}" in await stage.say("Q", "I want a pickup")


async def test_its_database_is_migrated_in_place(database_url, db, monkeypatch):
    async with open_database(Settings(database_url=database_url), 0) as database, database.connection() as connection:
        with monkeypatch.context() as patch, BACKUP.open("rb") as file:
            patch.setattr(migrate.migrate, "__defaults__", (3,))
            await backup.restore(connection, file, replace=False)
    assert await migrate.version(db) == 3
    assert json.loads((await dallal("status", "--json", database_url=database_url)).stdout)["ads"] == 6
    assert await migrate.version(db) == migrate.LATEST


async def test_its_example_carrier_conforms(tmp_path, monkeypatch):
    (tmp_path / "pigeon.py").write_text((V1 / "pigeon.py.txt").read_text("utf-8"))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "pigeon", raising=False)
    exec((V1 / "pigeon_test.py.txt").read_text("utf-8"), example := {})
    assert await check_carrier(example["PigeonCarrier"], example["Pigeon"]()) is None


async def test_its_dictionary_folder_loads_and_trades(database_url):
    reader = load([V1 / "dictionary"])
    assert facts(reader.read("زغلولة 2012 زبدتها 2000")) == [
        "sell",
        "obj=saloon",
        "mod=zaghloul",
        "yea=2012",
        "pri=2000",
    ]
    assert "mod=rio" in facts(reader.read("بدي ريوريو"))
    assert [fault for fault in failed_examples(reader) if str(V1) in fault] == []
    async with open_stage(database_url=database_url, dictionary={"folders": [V1 / "dictionary"]}) as stage:
        assert "ميريدا مقاس 26 90د" in await stage.say("A", "للبيع ميريدا عجل 26 بسعر 90 دينار")
        assert number("A") in await stage.say("Q", "بدي ميريدا")
        assert f"1) Merida mqs 26 90 JD {number('A')}" in await stage.say("R", "I am looking for a merida")
