"""Replies in each language, and an operator's own wordings."""

import re
from pathlib import Path

import pytest

from extraction.files import DataError
from gateway.carriers import sms
from gateway.common.settings import Settings
from gateway.conversation import moves
from gateway.conversation.act import HANDLERS
from gateway.conversation.kinds import Kind
from gateway.conversation.sayings import Say
from gateway.conversation.state import Language
from gateway.conversation.understand import training
from gateway.conversation.understand.meanings import MEANINGS
from gateway.conversation.understand.message import WEIGHTS, Message
from gateway.conversation.word.catalog import Catalog
from gateway.conversation.word.speaker import Speakers
from tests.errands.player import number, open_stage

GATEWAY = Path(__file__).parents[2] / "gateway"


def is_english(text):
    return sms.encode(text)[1] == "gsm7"


@pytest.mark.parametrize(
    ("texts", "english"),
    [
        (["I need a small car please"], True),
        (["baddi sayara korye"], False),
        (["sha2a lal ijar b khalda 3 ghoraf 350 jd"], False),
        (["looking for a Rio", "2012"], True),
        (["looking for a Rio", "Kia Cerato 2015"], True),
        (["بدي ريو", "Kia Cerato 2015"], False),
        (["بدي ريو", "STOP"], False),
        (["بدي ريو", "do you have anything newer?"], True),
        (["looking for a Rio", "بدي صني"], False),
        (["English", "بدي صني"], True),
        (["looking for a Rio", "عربي", "looking for a Sunny"], False),
    ],
)
async def test_the_language_follows_what_is_written_unless_it_was_chosen(stage, texts, english):
    assert is_english([await stage.say("Q", text) for text in texts][-1]) == english


async def test_an_english_buyer_gets_an_arabic_ad_in_english_and_in_one_part(stage):
    await stage.say("Q", "I am looking for a furnished flat to rent in Abdoun")
    await stage.say("A", "شقة مفروشة للايجار في عبدون غرفتين طابق ارضي 650 شهري")
    notification = stage.phones["Q"].popleft()
    assert notification.startswith(
        f"A new ad matches your search:\nflat for rent Abdoun 2 bed 650 JD/month {number('A')}"
    )
    assert len(sms.split(notification)) == 1
    assert (
        await stage.say("Q", "details")
        == f"flat for rent Abdoun 2 bed 650 JD/month ground floor furnished\n{number('A')}"
    )


def test_every_concept_has_an_english_name(reader):
    names = Speakers(Settings()).of(Language.ENGLISH, reader).names
    stating = [concept for concept in reader.lexicon.concepts if concept.label not in ("cue", "num", "ord", "word")]
    assert [concept.key for concept in stating if not names.concept(concept).isascii()] == []


@pytest.mark.parametrize(("days", "worded"), [(1, "يوم"), (2, "يومين"), (7, "7 ايام"), (30, "30 يوم")])
def test_plurals(reader, days, worded):
    assert Speakers(Settings()).of(Language.ARABIC, reader).say(Say.DAYS, count=days) == worded


async def test_an_operator_overrides_any_wording_and_the_name(database_url, tmp_path):
    (tmp_path / "ar.toml").write_bytes('service = "سمسار"\r\nnothing = "{service}: لا يوجد {what}"'.encode("utf-16"))
    async with open_stage(database_url=database_url, wording={"folder": tmp_path}) as stage:
        assert (await stage.say("Q", "بدي ريو")).startswith("سمسار: لا يوجد ريو\n")
        assert (await stage.say("Q", "help")).startswith("Dallal:")


@pytest.mark.parametrize(
    ("name", "text", "error"),
    [
        ("ar.toml", '\nnothin = "x"', "ar.toml:2: there is no reply called nothin"),
        ("ar.toml", 'nothing = "لا يوجد"', "nothing lacks the placeholder {what}"),
        ("ar.toml", 'thanks = "{what}"', "thanks has no placeholder {what}"),
        ("ar.toml", 'thanks = "{ad.__class__}"', "has no placeholder"),
        ("ar.toml", 'thanks = "{"', "thanks: Single '{'"),
        ("ar.toml", 'days = { one = "يوم" }', "plural forms that include `other`"),
        ("arabic.toml", "", "not loaded; name it ar.toml or en.toml"),
    ],
)
def test_a_wrong_wording_is_named_when_it_loads(tmp_path, name, text, error):
    (tmp_path / name).write_text(text, "utf-8")
    with pytest.raises(DataError, match=re.escape(error)):
        Catalog(Language.ARABIC, tmp_path)


def test_every_wording_is_used_and_every_move_and_kind_is_handled(reader):
    code = "".join(path.read_text("utf-8") for path in GATEWAY.rglob("*.py"))
    assert [say for say in Say if not re.search(rf"Say\.{say.name}\b", code)] == []
    assert set(HANDLERS) == set(moves.Move.__subclasses__())
    assert set(MEANINGS) == set(Kind) == {path.stem for path in WEIGHTS.with_name("examples").iterdir()}


def test_the_shipped_weights_fit_the_examples_and_the_dictionary(reader):
    """It fails if the examples, the features or the reader have changed much since `make train`."""
    rng = training.random.Random(0)
    texts = [(training.filled(text, reader, rng), kind) for kind in Kind for text in training.examples_of(kind)[::10]]
    right = sum(next(iter(Message(reader, text).probabilities)) == kind for text, kind in texts)
    assert right > 0.93 * len(texts)
