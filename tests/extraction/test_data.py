"""The dictionary's files, their errors, and the commands that work on them."""

import json
import re
from pathlib import Path

import pytest

from extraction import check
from extraction.files import DataError
from extraction.load import SHIPPED, load
from tests.support.process import dallal


def folder(tmp_path, name, text, encoding="utf-8"):
    (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return tmp_path


@pytest.mark.parametrize("domains", [None, ["cars", "estate", "phones"]])
def test_the_shipped_data_has_no_clash_and_every_rule_holds_its_examples(domains):
    reader = load(domains=domains)
    assert check.faults(reader) == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1256"])
def test_a_word_file_from_a_windows_editor(tmp_path, reader, encoding):
    text = "[mod | mak=kia]\r\n\r\nzomba | زمبركة | زمبورة، zumbara | cls=small؛ bod=sedan\r\n"
    taught = load([folder(tmp_path, "cars/words/mine.txt", text, encoding)])
    assert {"kia", "korea", "small", "sedan"} == {s.value for s in taught.read("للبيع زمبوره 2010").implied}
    assert taught.version != reader.version


RULE = '[a]\nmatch = "mod"\nyes = "x"\nno = "y"\n\n[b]\n{}\nyes = "x"\nno = "y"\n'


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("word/a.txt", "[mod]", "a.txt: not loaded from here"),
        ("words/a.txt", "x | اكس", "a.txt:1: a section"),
        ("words/a.txt", "[mod]\n\nx | اكس | | mak=nokia_cars", "a.txt:3: mak=nokia_cars points to"),
        (
            "words/a.txt",
            "[mod]\nlancer | لانسر",
            "a.txt:2: mod:lancer is already defined at cars/words/models-japan.txt:",
        ),
        ("words/a.txt", "[mod]\nx | | | mod=y\ny | | | mod=x", "a.txt:2: mod:x implies itself"),
        ("words/a.txt", "[abc]\nx", "a.txt:2: cars/domain.toml has no [properties.abc]"),
        ("words/a.txt", "[mod]\nx | | | mak", "a.txt:2: the link 'mak'"),
        ("rules/60-a.toml", RULE.format('match = "nonsense N"'), "60-a.toml:6: rule b: 'nonsense' is no cue"),
        ("rules/60-a.toml", RULE.format('match = "N>col"'), "60-a.toml:6: rule b: 'col' is neither"),
        ("rules/60-a.toml", RULE.format('match = "N"\nintent = "buy"'), "60-a.toml:8: b.intent"),
        ("rules/60-a.toml", RULE.format('match = "@nonsense"'), "60-a.toml:6: rule b: @nonsense is no term"),
        ("rules/60-a.toml", RULE.format('match = "!@engine_sized"'), "rule b: @engine_sized is a chain"),
        ("terms.toml", 'thing = "@thing"', "@thing is no term of this domain, or is defined by itself"),
        ("domain.toml", (SHIPPED / "cars/domain.toml").read_text().replace('"سيارات"', "5"), "domain.toml:1: name"),
    ],
)
def test_errors_name_the_file_and_the_line(tmp_path, name, text, message):
    with pytest.raises(DataError, match=re.escape(message)):
        load([folder(tmp_path, f"cars/{name}", text)])


async def test_lexicon_check_finds_a_clash_a_dangling_label_and_a_broken_rule(tmp_path):
    folder(tmp_path, "cars/words/a.txt", "[col]\npink | زهري | ابيض\n[mod]\nzomba | زمبركة")
    folder(tmp_path, "cars/rules/60-a.toml", '[never]\nmatch = "mod mod"\nyes = "ريو 2010"\nno = "ليف 2015"')
    done = await dallal("lexicon", "check", dictionary={"folders": [str(tmp_path)]})
    assert done.returncode == 1
    for fault in (
        "a.txt:2: «ابيض» means both",
        "a.txt:4: mod:zomba has no make",
        "60-a.toml:1: never misses",
        "3 faults",
    ):
        assert fault in done.stdout


async def test_extract_explains_and_keeps_step_with_its_input():
    shown = (await dallal("extract", "--explain", "لانسر بسعر 5000")).stdout
    assert re.search(
        r"mod=lancer\t«لانسر»\tentry cars/words/models-japan.txt:\d+\npri=5000\t«5000»\trule price-", shown
    )
    done = await dallal(
        "extract", "--jsonl", stdin='\ufeff{"text": "بدي ريو"}\nnonsense\n{"text": "ليف \\ud83d 2015"}\n'
    )
    assert [json.loads(line)["intent"] for line in done.stdout.splitlines()] == ["want", None, "sell"]
    assert (done.returncode, done.stderr[:7]) == (1, "line 2:")


async def test_corpus_figures(tmp_path):
    (path := tmp_path / "posts.txt").write_text("للبيع ريو زقزوق\nللبيع ليف زقزوق 2015 نظيفة\n")
    shown = " ".join((await dallal("corpus", path)).stdout.split())
    assert "tokens 8 types 6 type-token ratio 0.750 mean length 4.0 words" in shown
    assert "coverage 75.0%" in shown
    assert shown.endswith("commonest unknown words 2 زقزوق")


def test_an_operators_intent_rule_wins_and_needs_no_example_for_each_pattern(tmp_path):
    rule = '[red]\nmatch = ["col:red", "col:green"]\nintent = "want"\nyes = "ريو حمرا => want"\nno = "ريو بيضا"\n'
    reader = load([folder(tmp_path, "cars/rules/60-a.toml", rule)])
    assert reader.read("للبيع ريو حمرا ب 5000").intent == "want"
    assert check.faults(reader) == []


def test_a_term_replaced_in_one_place_holds_in_every_rule(tmp_path, reader):
    dearer = load([folder(tmp_path, "cars/terms.toml", 'bare_price = "N[1700..900000]"')])
    assert ["pri=95000" in check.facts(each.read("جولف 2015 95000")) for each in (reader, dearer)] == [False, True]


@pytest.mark.parametrize(
    ("text", "reading"),
    [
        ("للبيع بسكليتة ميريدا عجل 26 بسعر 190", "sell obj=bicycle mak=merida whl=26 pri=190"),
        ("بدي ميريدا", "want obj=bicycle mak=merida"),
        ("ميريدا 150 دولار", "sell obj=bicycle mak=merida pri=150 cur=usd"),
        ("زغلولة", "sell obj=saloon mod=zaghloul"),
        ("ريوريو 2012 زبدتها 2000", "sell obj=saloon mod=rio yea=2012 pri=2000"),
        ("للبيع ايفون 13 ذاكرة 128 ب 300", "sell obj=phone mod=iphone_13 gig=128 pri=300"),
        ("بدي موبايل ابل اقل من 350", "want obj=phone mak=apple pri<=350"),
    ],
)
def test_domains_and_words_that_the_weights_never_saw(released, text, reading):
    assert check.facts(released.read(text)) == reading.split()


@pytest.fixture(scope="module")
def released():
    return load([Path(__file__).parents[1] / "releases/v1/dictionary"], ["cars", "estate", "phones", "bikes"])


def test_taught_cues_count_as_their_fellows_do(tmp_path):
    reader = load([folder(tmp_path, "common/words/a.txt", "[cue]\nwant | | زقزقني\nsell | | للزقزقة")])
    assert reader.read("زقزقني كيا ريو 2012").intent == "want"
    assert not reader.read("كيا ريو للزقزقة").assumed
