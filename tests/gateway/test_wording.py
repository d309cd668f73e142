import re

import pytest
from bidi import get_display
from hypothesis import given
from hypothesis import strategies as st

from extraction.normalise import words
from gateway.carriers import sms
from gateway.common import phones
from gateway.conversation.understand import commands
from gateway.conversation.understand.commands import Command
from gateway.conversation.word.script import Gsm7, Ucs2

ARABIC = Ucs2()


@pytest.mark.parametrize(
    "line",
    ["1) مرسيدس E200 2011 15500د 0791234567", "2) CR-V 2008 0791234567", "3) بيجو 206 2005 2400د 0791234567"],
)
def test_mixed_lines_read_from_right_to_left_in_their_written_order(line):
    shown = get_display(ARABIC.prepare(line)).replace("\u200f", "")
    tokens = re.findall(r"[A-Z][A-Z0-9-]+|\d+", line)
    assert re.findall(r"[A-Z][A-Z0-9-]+|\d+", shown) == tokens[::-1]


def test_without_the_marks_they_would_not():
    assert "E200 2011 15500" in get_display("1) مرسيدس E200 2011 15500د 0791234567")


@given(st.lists(st.text(max_size=120), min_size=1, max_size=8), st.integers(2, 4), st.sampled_from([ARABIC, Gsm7()]))
def test_a_reply_never_overflows_its_budget(lines, budget, script):
    assert script.units(script.compose(lines, budget, spare=["تلميح"])) <= script.room(budget)


@given(st.text())
def test_any_english_text_goes_in_the_gsm_alphabet(text):
    assert sms.encode(Gsm7().prepare(text))[1] == "gsm7"


@given(st.text(st.sampled_from("ع 😀7"), min_size=150, max_size=400))
def test_a_shortened_text_fits_even_where_an_emoji_cannot_be_split(text):
    assert len(sms.split(ARABIC.shorten(text, ARABIC.room(3)))) <= 3


@pytest.mark.parametrize(
    ("text", "command"),
    [
        ("المزيييد", Command("more")),
        ("بدي المزيد لو سمحت", Command("more")),
        (" Stop. ", Command("stop")),
        ("إيقاف", Command("stop")),
        ("حذف ١٢", Command("delete", (12,))),
        ("حذف12", Command("delete", (12,))),
        ("احذف الاعلان رقم 3", Command("withdraw", (3,))),
        ("حذف الكل", Command("delete", everything=True)),
        ("تم البيع الحمد لله", Command("sold")),
        ("انباعت الشقة", Command("gone", rest="الشقة")),
        ("2", Command("number", (2,))),
        ("لو سمحت كم سعر ريو 2010؟", Command("going_price", rest="ريو 2010")),
        ("حذف 1 و 2", Command("delete", (1, 2))),
        ("تفاصيل التاني", Command("details", (2,))),
        ("اللانسر انباعت", Command("gone", rest="اللانسر")),
        ("لانسر 2005 كم سعرها", Command("going_price", rest="لانسر 2005")),
        ("شو سعر سيفيك", Command("going_price", rest="سيفيك")),
        ("تعديل 2 السعر 4400", Command("amend", (2,), rest="السعر 4400")),
        ("؟", Command("help")),
        ("مرحبا بدي ريو", None),
        ("للبيع ريو", None),
        ("عرض خاص ريو 2010", None),
    ],
)
def test_commands(text, command):
    assert commands.recognise(text) == command


def test_only_harmless_commands_are_guessed():
    assert commands.guess(words("اعلانتي")) == Command("my_ads")
    assert commands.guess(words("امسح بيانتي")) is None


@given(st.text())
def test_any_text_can_be_tried_as_a_command(text):
    assert all(found is None or found.name for found in (commands.recognise(text), commands.guess(words(text))))


@pytest.mark.parametrize(
    ("typed", "number"),
    [
        *((t, "+962791234567") for t in ("0791234567", "791234567", "962791234567", "00962 79 123 4567", "٠٧٩١٢٣٤٥٦٧")),
        ("966501234567", "+966501234567"),
        *((t, None) for t in ("90000", "1234567", "CALL-ME-NOW", "", "+9627912345678901234")),
    ],
)
def test_numbers_are_normalised(typed, number):
    assert phones.normalise(typed, "JO") == number


@pytest.mark.parametrize(
    ("text", "published"),
    [
        ("307 2005 2750 0791234567", "307 2005 2750 …"),
        ("رن 0 7 9 1 2 3 4 5 6 7 ب 1,500,000", "رن … ب 1,500,000"),
        ("79 1234567 او 06/5551234", "… او …"),
        ("00966501234567 موديل 2010 2011", "… موديل 2010 2011"),
        ("لانسر 99 5000 1600", "لانسر 99 5000 1600"),
    ],
)
def test_phone_numbers_are_struck_from_an_ad_and_other_numbers_stay(text, published):
    assert phones.without_contacts(text, "JO") == published
