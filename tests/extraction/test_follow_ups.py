"""What more words do to a post, and what a landmark adds to it."""

from functools import reduce

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from extraction.check import facts
from extraction.files import Source
from extraction.load import SHIPPED, load


@pytest.mark.parametrize(
    ("first", "then", "money"),
    [
        ("فيلا للبيع بدابوق 400 الف دولار", "السعر 280 الف دينار", {"pri=280000"}),
        ("فيلا للبيع بدابوق 400 الف دولار", "السعر 390 الف", {"pri=390000", "cur=usd"}),
        ("فيلا للبيع بدابوق 400 الف دولار", "350 الف يورو", {"pri=350000", "cur=eur"}),
        ("فيلا للبيع بدابوق 280 الف", "400 الف دولار", {"pri=400000", "cur=usd"}),
    ],
)
def test_a_price_keeps_its_currency_until_another_is_named(reader, first, then, money):
    assert {fact for fact in facts(reader.amend(reader.read(first), then)) if fact[:3] in ("pri", "cur")} == money


def test_a_currency_goes_with_its_price(reader):
    assert facts(reader.revise(reader.read("ريو ب 9000 دولار"), without=["pri"])) == ["sell", "obj=saloon", "mod=rio"]


@pytest.fixture(scope="module")
def with_a_tower():
    return load(more_words={"estate": Source("tower", "[lmk]\nبرج الزقزوق | | | loc=خلدا,صويلح")})


@pytest.mark.parametrize(
    ("text", "placed"),
    [
        ("شقة للبيع قرب برج الزقزوق", True),
        ("شقة للبيع في عمان قرب برج الزقزوق", True),
        ("شقة للبيع في طبربور قرب برج الزقزوق", False),
        ("شقة للبيع في اربد قرب برج الزقزوق", False),
        ("بدي شقة قرب برج الزقزوق", False),
    ],
)
def test_a_landmark_places_an_ad_that_names_no_district(with_a_tower, text, placed):
    reading = with_a_tower.read(text)
    assert "lmk=برج_الزقزوق" in facts(reading)
    assert {s.value for s in reading.implied} & {"خلدا", "صويلح"} == ({"خلدا"} if placed else set())


def test_a_description_that_replaces_a_shipped_one_keeps_its_properties(tmp_path):
    lines = (SHIPPED / "cars/domain.toml").read_text().splitlines()
    (tmp_path / "cars").mkdir()
    (tmp_path / "cars/domain.toml").write_text("\n".join(line for line in lines if not line.startswith("gen =")))
    assert {"gen", "cur"} <= load([tmp_path]).domains["cars"].labels


CAR_PIECES = [
    ["موديل 2014", "موديل 99"],
    ["السعر 6500", "بسعر 7 الاف ونص", "ب 9000 دولار", "5200 دينار"],
    ["لون ابيض", "لونها كحلي"],
    ["اوتوماتيك", "جير عادي"],
    ["فحص كامل", "بدون فتحة"],
    ["ماشية 90 الف", "ماتور 1600"],
    ["دفعة 1500"],
    ["في اربد"],
]
FLAT_PIECES = [
    ["في خلدا", "بالزرقاء"],
    ["مساحتها 140 متر", "120م"],
    ["3 نوم", "غرفتين"],
    ["طابق ثاني", "طابق ارضي"],
    ["مع مصعد", "بدون كراج"],
]
ADS = [
    ("للبيع كيا ريو", CAR_PIECES),
    ("شقة للبيع", [*FLAT_PIECES, ["السعر 55 الف", "بسعر 80 الف دولار"]]),
    ("شقة للايجار", [*FLAT_PIECES, ["250 دينار شهري", "الايجار 3000 سنوي"]]),
]


@settings(max_examples=300)
@given(st.sampled_from(ADS), st.data())
def test_an_ad_told_in_pieces_equals_the_ad_told_at_once(reader, ad, data):
    opening, topics = ad
    pieces = [data.draw(st.sampled_from(topic)) for topic in data.draw(st.permutations(topics))]
    pieces = pieces[: data.draw(st.integers(1, len(pieces)))]
    told, whole = reduce(reader.amend, pieces, reader.read(opening)), reader.read(" ".join([opening, *pieces]))
    assert set(facts(told)) == set(facts(whole))
    assert set(told.implied) == set(whole.implied)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("I can't pay more than 350", "pri<=350"),
        ("I can’t really afford more than 350", "pri<=350"),
        ("we cannot go above 350", "pri<=350"),
        ("it won't exceed 350", "pri<=350"),
        ("I don't want to pay more than 350", "pri<=350"),
        ("ما بقدر ادفع اكثر من 350", "pri<=350"),
        ("ما معي اكثر من 350", "pri<=350"),
        ("مش اكتر من 350", "pri<=350"),
        ("مش قادر ادفع فوق 350", "pri<=350"),
        ("ma ba2dar adfa3 aktar mn 350", "pri<=350"),
        ("ما معي كثير لحد 350", "pri<=350"),
        ("no less than 120 square metres", "are>=120"),
        ("we'd rather rent than buy", "pur=rent"),
        ("we'd rather buy than rent", "pur=sale"),
        ("to buy, not to rent", "pur=sale"),
        ("ايجار مش شراء", "pur=rent"),
        ("شراء مش ايجار", "pur=sale"),
    ],
)
def test_a_follow_up_gives_what_it_wants_and_not_what_it_denies(reader, text, said):
    assert facts(reader.read_follow_up(reader.read("بدي شقة للايجار"), text)) == ["want", said]


@pytest.mark.parametrize("text", ["غيرت رايي", "please add that to my ad", "it just had a full service", "بكم؟"])
def test_talk_after_a_search_states_nothing(reader, text):
    assert facts(reader.read_follow_up(reader.read("بدي سيارة"), text)) == ["want"]


@pytest.mark.parametrize(("text", "assumed"), [("شقة للايجار بخلدا", False), ("شقة بخلدا 3 نوم", True)])
def test_to_let_is_an_offer_in_so_many_words(reader, text, assumed):
    assert reader.read(text).assumed == assumed
