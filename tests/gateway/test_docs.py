"""The docs, held against the product."""

import json
import re
import sys
from pathlib import Path

from aiohttp import web

from gateway.carriers.conformance import check_carrier
from gateway.cli import main
from gateway.common.settings import Section, Settings
from tests.support.waiting import until

ROOT = Path(__file__).parents[2]


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


async def test_the_replies_of_the_texting_page_are_real(town):
    rows = re.findall(r"(?m)^\| ([A-Z]) \|(.*?)\| (.*) \|$", page("texting.md"))
    assert len(rows) > 20
    for letter, text, shown in rows:
        reply = await town.say(letter, text.strip()) if text.strip() else (await town.notices(letter))[-1]
        assert reply.replace("\n", "<br>") == shown


async def test_the_example_carrier_conforms_and_is_found_by_its_entry_point(
    tmp_path, monkeypatch, serve, serve_handler, network
):
    carrier, test = re.findall(r"```python\n(.*?)```", page("carriers.md"), re.DOTALL)
    (tmp_path / "pigeon.py").write_text(carrier)
    (info := tmp_path / "pigeon-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: pigeon\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[dallal.carriers]\npigeon = pigeon:PigeonCarrier\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "pigeon", raising=False)
    exec(test, example := {})
    await check_carrier(example["PigeonCarrier"], example["Pigeon"]())

    sent = []

    async def api(request):
        sent.append(await request.json())
        return web.json_response({"id": "p1"})

    table = example["Pigeon"]().settings(f"http://127.0.0.1:{await serve_handler(api)}")
    port = (await serve(carriers={"loft": table})).core.settings.port
    body = json.dumps({"id": "1", "phone": "0791234567", "text": "ريو 2010 للبيع"})
    await network.http.post(f"http://127.0.0.1:{port}/carriers/loft/inbound", data=body, headers={"X-Key": "s3cret"})
    [reply] = await until(lambda: sent)
    assert (reply["to"], reply["text"].splitlines()[0]) == ("+962791234567", "تم نشر اعلانك 1: ريو 2010")


def test_every_setting_and_command_is_listed():
    names = [f"dallal {name}" for name in main.list_commands(None)]
    for name, field in Settings.model_fields.items():
        inner = type(field.default).model_fields if isinstance(field.default, Section) else None
        names += [f"{name}.{key}" for key in inner] if inner else [name]
    assert [name for name in names if f"`{name}" not in page("reference.md")] == []


def test_links_lead_somewhere():
    for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text("utf-8")):
            linked = path.parent / target if target else path
            assert linked.exists(), (path.name, target)
            if heading:
                titles = re.findall(r"(?m)^#+ (.*)", linked.read_text("utf-8").lower())
                assert heading in [re.sub(r"[^\w -]", "", t).replace(" ", "-") for t in titles], (path.name, heading)


def test_pages_named_in_code_exist():
    files = [path for glob in ("[gems]*/**/*.py", "deploy/*") for path in ROOT.glob(glob)]
    named = {name for path in files for name in re.findall(r"docs/[\w-]+\.md", path.read_text("utf-8"))}
    assert "docs/reference.md" in named
    assert [name for name in named if not (ROOT / name).exists()] == []
