import sys
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from extraction.check import facts
from extraction.load import load
from schema.crl import CrlError, Reading, parse_crl

POSTS = [
    line.split(" => ")
    for path in sorted(Path(__file__).parent.glob("*_posts.txt"))
    for line in path.read_text("utf-8").splitlines()
    if line and not line.startswith("#")
]
WORDS = sorted({word for text, _ in POSTS for word in text.split()})
POST_LIKE = st.lists(
    st.sampled_from(WORDS) | st.integers(0, 10**10).map(str) | st.sampled_from("-/.,+\n؟%و") | st.text(max_size=3),
    max_size=14,
).flatmap(lambda words: st.sampled_from([" ".join(words), "".join(words)]))


@pytest.mark.parametrize(("text", "reading"), POSTS, ids=range(len(POSTS)))
def test_whole_readings(reader, text, reading):
    assert set(facts(reader.read(text.replace("\\n", "\n")))) == set(reading.split()), text


def test_the_reading_of_the_contract(reader):
    reading = reader.read("للبيع لانسر 99").to_json()
    assert reading["statements"] == [
        {"label": "mod", "op": "=", "value": "lancer", "name": "لانسر", "span": (6, 11)},
        {"label": "yea", "op": "=", "value": 1999, "span": (12, 14)},
    ]
    assert {"label": "cou", "value": "japan", "name": "اليابان"} in reading["implied"]
    assert reading["crl"].splitlines() == [
        "[S]",
        "sal(saloon:00, sale:00)",
        "mod(saloon:00, lancer(country<japan,make<mitsubishi):06)",
        "yea(saloon:00, 1999:0C)",
        "[/S]",
    ]


def test_spans_count_characters_of_the_original(reader):
    text = "\u200f😀 للبيـــع ﻻﻧﺴﺮ مُوديل۹۹ وبسعر٥٠٠٠"
    assert [text[slice(*s.span)] for s in reader.read(text).statements] == ["ﻻﻧﺴﺮ", "۹۹", "٥٠٠٠"]


@settings(max_examples=1500)
@given(st.text() | POST_LIKE)
@example("ريو \ud83d 2010")
def test_any_text_has_a_reading_whose_spans_lie_inside_it_and_whose_crl_parses_back(reader, text):
    reading = reader.read(text)
    assert all(0 <= start < end <= len(text) for start, end in (s.span for s in reading.statements))
    assert all(word in text for word in reading.unknown)
    parsed = parse_crl(reading.to_crl())
    assert parsed.intent == reading.intent
    assert [(*s[:3], s.span[0]) for s in parsed.statements] == [(*s[:3], s.span[0]) for s in reading.statements]


@settings(max_examples=300)
@given(st.sampled_from(POSTS), POST_LIKE)
def test_any_follow_up_keeps_the_intent_and_the_domain(reader, post, text):
    earlier = reader.read(post[0])
    later = reader.amend(earlier, text)
    assert (later.intent, later.domain) == (earlier.intent, earlier.domain)


@given(st.integers(1, 199), st.integers(0, 9), st.sampled_from(["{0}{1}00", "{0},{1}00", "{0}.{1} الف"]))
def test_a_price_is_the_same_however_it_is_written(reader, thousands, hundreds, form):
    text = "ريو 2010 بسعر " + form.format(thousands, hundreds)
    for digits in ("0123456789", "٠١٢٣٤٥٦٧٨٩", "۰۱۲۳۴۵۶۷۸۹"):
        assert f"pri={thousands * 1000 + hundreds * 100}" in facts(
            reader.read(text.translate(str.maketrans("0123456789", digits)))
        )


@given(st.text() | st.lists(st.sampled_from([*'():, \n"<~', "sal", "yea", "x", "sale", ":00", "9" * 30])).map("".join))
def test_any_text_is_crl_or_is_refused_clearly(text):
    try:
        outcome = parse_crl(f"[S]\n{text}\n[/S]")
    except CrlError as error:
        outcome = error
    assert isinstance(outcome, Reading) or "line" in str(outcome)


@pytest.mark.parametrize(
    "piece", ["بدي ريو 2010 او 5 الاف وفوق ", "شقة بخلدا مش ارضي 3 نوم دونم ونص ", "1 ", "9", "ابو", "خلدا اربد "]
)
def test_work_is_linear_in_the_length(piece):
    """Counted in function calls, not in time."""
    reader, calls = load(), []
    for repeats in (50, 50, 400):
        text, count = "شقة " * ("ريو" not in piece) + piece * repeats, [0]
        sys.setprofile(lambda *_, count=count: count.__setitem__(0, count[0] + 1))
        reader.read(text)
        sys.setprofile(None)
        calls += count
    assert calls[2] < 10 * calls[1]
