"""What release 2 wrote, and what was written for it, keeps working. The files in v2/ are never edited.

Its example carrier is that of release 1.
"""

from pathlib import Path

from extraction.check import failed_examples
from gateway.console import accounts
from tests.errands.player import number, open_stage

V2 = Path(__file__).with_name("v2")
BACKUP = V2 / "backup.zip"


async def test_its_conversations_carry_on(stage):
    assert number("N") in stage.phones["L"].popleft()  # a notification that was queued
    assert number("J") in stage.phones["O"].popleft()  # a message that was not yet handled
    answers = {
        ("C", "8500"): "سيراتو 2015 8500د",  # a doubted price
        ("E", "بيع"): "تم نشر اعلانك 1: ريو 2012",
        ("F", "2"): "تم حذف اعلانك 2: بيكانتو 2014",
        ("G", "1"): number("A"),  # a line of an ordered page
        ("J", "تراجع"): "توسان 2017 15000د",
        ("M", "طارت العصفورة"): "تم حذف اعلانك 1: مازدا 3",  # a meaning that an operator taught
    }
    for (phone, text), expected in answers.items():
        assert expected in await stage.say(phone, text), text
    token = await accounts.log_in(stage.core, "viewer", "a password of release 2", "127.0.0.1")
    assert (await accounts.operator_of(stage.core, token)).read_only


async def test_what_it_kept_from_buyers_stays_hidden(stage):
    assert number("D") not in await stage.say("Q", "بدي شقة للايجار بخلدا")  # held for review
    page = await stage.say("I", "بدي لانسر")
    assert number("A") in page
    assert number("B") not in page  # reported by this buyer


async def test_its_waiting_searches_keep_their_words_and_their_language(stage):
    await stage.say("R", "للبيع لانسر 2015 بسعر 7000")
    assert not stage.phones["K"]
    await stage.say("S", "للبيع لانسر 2015 بسعر 7200 مالك واحد")
    assert number("S") in stage.phones["K"].popleft()
    await stage.say("T", "للبيع كامري 2015 بسعر 12000")
    assert "Camry 2015" in stage.phones["H"].popleft()


async def test_its_dictionary_and_wording_folders_load_and_trade(database_url):
    folders = {"dictionary": {"folders": [V2 / "dictionary"]}, "wording": {"folder": V2 / "wording"}}
    async with open_stage(database_url=database_url, **folders) as stage:
        assert [fault for fault in failed_examples(stage.core.dictionary.reader) if str(V2) in fault] == []
        assert (await stage.say("Q", "بدي هدهد ابو عرف")).startswith("لا يوجد")
        assert (await stage.say("R", "I am looking for a villa")).startswith("No villa today.")
        assert "هدهد 2012 2000د" in await stage.say("A", "للبيع هدهد 2012 اخرتها 2000")
        assert number("A") in stage.phones["Q"].popleft()
