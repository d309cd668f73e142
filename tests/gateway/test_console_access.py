"""Who may see and do what: logins, forms' tokens, and the read-only colleague."""

import io
import re

import openpyxl

from extraction.normalise import ascii_digits
from gateway.console.app import _PAGES
from tests.support.console import PASSWORD, fail_a_send
from tests.support.process import dallal

pytest_plugins = ["tests.support.console_fixtures"]

ROUTES = [re.sub(r"{kind.*?}", "ad", route).replace("{id}", "1").replace(" /", " ").split(" ") for route in _PAGES]


async def test_every_page_needs_a_login_and_every_action_a_csrf_token(visitor, town, site):
    console = await visitor(town)
    http = console.http
    for method, path in ROUTES:
        answer = await http.request(method, f"/console/{path}", allow_redirects=False)
        assert (answer.status, answer.headers["Location"]) == (303, "/console/login")
    assert (await http.post("/console/login", data={"name": "admin", "password": PASSWORD})).status == 403
    answer = await console.post("login", password=PASSWORD)
    assert "HttpOnly" in answer.headers["Set-Cookie"]
    assert "default-src 'none'" in answer.headers["Content-Security-Policy"]
    for method, path in ROUTES:
        if method == "POST":
            assert (await http.post(f"/console/{path}", data={"csrf": "0" * 64})).status == 403
    away = await http.get("/console/language?to=ar&back=//elsewhere.example/", allow_redirects=False)
    assert away.headers["Location"] == "/console/"


async def test_logins_are_throttled_hashed_and_expire(visitor, town, site, db, clock):
    console = await visitor(town)
    assert [(await console.post("login", password="wrong")).status for _ in range(6)] == [401] * 5 + [429]
    assert (await console.post("login", password=PASSWORD)).status == 429
    clock.advance(minutes=6)
    assert (await console.post("login", password=PASSWORD)).status == 303
    assert (await db.fetchval("SELECT password_hash FROM operators")).startswith("$argon2id$")
    assert (await console.http.get("/")).url.path == "/console/"
    clock.advance(hours=13)
    assert (await console.http.get("/")).url.path == "/console/login"


async def test_a_read_only_colleague_sees_no_whole_number_and_changes_nothing(console, log_in, town):
    await town.say("A", "ريو 2010 للبيع زمبركة اتصل 0781234567 او ٠٧٨ ١٢٣ ٤٥٦٧")
    await town.say("B", "كامري 2018 للبيع حول عربون كليك قبل المعاينة على 0781234567")
    await town.say("Q", "بدي ريو")
    await town.say("Q", "رقم 1 نصاب")
    await town.say("R", "بدي ليف رقمي 078-123-4567")
    await town.say("R", "زقزوق 0781234567")
    await town.say("R", "بدي احكي مع موظف")
    await fail_a_send(town, "S", "بدي ريو")
    await console.do("people/message/8", action="block", reason="also texts from 0781234567")
    await console.do("phone", text="بدي ريو")
    colleague = await log_in(town, "huda", read_only=True)

    paths = [path for method, path in ROUTES if method == "GET" and not path.endswith(".zip")]
    paths += [f"messages/{id_}" for id_ in range(2, 10)] + [f"people/message/{id_}" for id_ in (3, 5, 8)]
    for path in [*paths, "teach/message?message=6", "export?format=jsonl&all=on"]:
        source = ascii_digits(await colleague.source(path))
        assert not re.search(r"795\W?55\W?00|78\W?123\W?45", source), path
    book = openpyxl.load_workbook(io.BytesIO(await (await colleague.http.get("/console/export?format=xlsx")).read()))
    assert book.active["A2"].value == "079xxxx065"
    assert "1234567" not in book.active["B2"].value
    assert "079xxxx065" in await colleague.read("ads?q=ريو 2010")
    for guess in (town.number("A"), "07812"):
        assert "Nothing here" in await colleague.read(f"messages?q={guess}")
        assert "Nothing here" not in await console.read(f"messages?q={guess}")

    for method, path in ROUTES:
        if method == "POST" and path != "logout":
            assert (await colleague.post(path, action="remove", id=1)).status == 403, path
    assert (await colleague.post("logout")).status == 303


async def test_an_operators_rights_change_only_when_asked(database_url, db):
    rights = []
    for flags in ([], ["--read-only"], [], ["--full-access"]):
        assert (await dallal("password", "huda", *flags, database_url=database_url)).returncode == 0
        rights.append(await db.fetchval("SELECT read_only FROM operators"))
    assert rights == [False, True, True, False]
