"""The console, in headless Chromium and over plain HTTP."""

import io
import re
import shutil
import zipfile

import aiohttp
import pytest
from playwright.async_api import async_playwright, expect

from extraction.load import load
from gateway.console import accounts
from gateway.console.app import _PAGES
from tests.support.waiting import free_port, require, until

PASSWORD = "a password for tests"
HTML = '<img src=x onerror="document.title=1"><script>document.title=1</script> ريو 2010 للبيع'
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture
async def site(town, db):
    await accounts.set_password(db, "admin", PASSWORD)
    return f"http://127.0.0.1:{town.network.port}"


@pytest.fixture
async def page(site):
    """Logged in. A script error, a breach of the content security policy or an outside request fails the test."""
    require(CHROMIUM, "Chromium (Debian's chromium)")
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page, problems = await browser.new_page(), []
        expect.set_options(timeout=20_000)
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda note: "Content Security Policy" in note.text and problems.append(note.text))
        page.on("request", lambda request: request.url.startswith(site) or problems.append(request.url))
        page.on("dialog", lambda dialog: dialog.accept())
        await page.goto(site)
        await page.fill("[type=password]", PASSWORD)
        await page.keyboard.press("Enter")
        await page.wait_for_selector("nav")
        yield page
        await browser.close()
    assert problems == []


async def test_a_newcomer_reaches_a_conversation_and_no_real_phone_is_touched(page, town):
    await town.say("Q", "بدي لانسر")
    await page.get_by_role("link", name="Simulator").first.click()
    await page.get_by_role("button", name="Load demo ads").click()
    await page.get_by_role("button", name="بدي سيارة يابانية").click()
    await expect(page.locator(".bubble.ours")).to_contain_text("0790001")
    await page.fill("[type=tel]", town.number("Q"))
    await page.get_by_role("button", name="Switch").click()
    await page.fill("[name=text]", "ايقاف")
    await page.keyboard.press("Enter")
    await expect(page.locator(".bubble.ours")).to_contain_text("تم ايقاف")
    assert "0790001" not in await town.say("R", "بدي لانسر")
    await town.settle()
    assert len(town.network.attempts) == 2
    assert not await town.db.fetchval("SELECT stopped FROM people WHERE address = $1", town.address("Q"))


async def test_every_page_in_both_directions_on_a_phone_keeps_html_as_text(page, site, town):
    await town.say("A", HTML)
    await town.say("Q", "بدي ريو 2011 <b>زقزوق</b>")
    paths = ["", "messages", "messages/1", "messages/2", "people/ad/1", "failures", "ads", "searches", "demand"]
    await page.set_viewport_size({"width": 375, "height": 700})
    for direction, other in (("ltr", "العربية"), ("rtl", "English")):
        for path in [*paths, "teach", "teach/word?phrase=<b>", "phone", "audit"]:
            assert (await page.goto(f"{site}/console/{path}")).status == 200
            assert await page.get_attribute("html", "dir") == direction
            assert await page.locator("main img, main script, main b").count() == 0
            assert await page.evaluate("document.documentElement.scrollWidth") <= 375, path
        await page.get_by_role("link", name=other).click()
    await page.goto(f"{site}/console/messages/1")
    assert await page.inner_text(".spans") == HTML
    assert await page.locator("mark").all_inner_texts() == ["ريو", "2010"]


async def test_the_overview_updates_by_itself(page, town):
    await town.say("A", "ريو 2010 للبيع")
    await town.say("Q", "بدي ريو")
    await expect(page.locator("#messages")).to_contain_text("1 ads, 1 searches")
    await expect(page.locator("#answered_exactly strong")).to_have_text("100%")
    await expect(page.locator("rect.exact")).to_have_count(1)


async def test_teaching_a_word_reaches_every_process_and_every_stored_ad(page, site, town, serve, clock, tmp_path):
    other = await serve(clock, roles={"receive"})
    await town.say("A", "للبيع ميتسوبيشي زمبركة 2008")
    assert "بدون ذكر الطراز" in await town.say("Q", "بدي لانسر")
    await page.get_by_role("link", name="Teach").click()
    await page.get_by_role("row").filter(has_text="زمبركة").get_by_role("link", name="Other").click()
    await page.fill("[name=concept]", "لانسر")
    await page.get_by_role("button", name="Preview").first.click()
    await expect(page.locator("ins")).to_have_text("mod=lancer")
    assert await town.db.fetchval("SELECT count(*) FROM lessons") == 0
    await page.get_by_role("button", name="Teach it").click()

    assert town.listed((await until(lambda: town.network.notices(town.address("Q"))))[0]) == "A"
    assert (await other.core.dictionary.current(town.db)).read("زمبركة 2008").statements[0].value == "lancer"
    exported = await (await page.request.get(f"{site}/console/lessons.zip")).body()
    zipfile.ZipFile(io.BytesIO(exported)).extractall(tmp_path)
    assert load([tmp_path]).read("زمبركة 2008").statements[0].value == "lancer"

    await page.get_by_role("button", name="Undo").click()
    await until(lambda: town.db.fetchval("SELECT NOT facts ? 'mod' FROM ads"))
    await page.get_by_role("link", name="Audit log").click()
    await expect(page.locator("tbody tr").first).to_contain_text("Undo")


async def test_retry_remove_and_block(page, site, town):
    async def refuse(message):
        return 400

    town.network.answer = refuse
    await town.network.text(town.address("A"), "ريو 2010 للبيع")
    await town.settle()
    town.network.answer = None
    await town.say("B", "ليف 2015 للبيع")
    await town.say("A", "بدي بكب")
    await town.say("A", "ايقاف")
    await page.get_by_role("link", name="Failures").first.click()
    await page.get_by_role("button", name="Retry").click()
    await until(lambda: len(town.network.phones[town.address("A")]) == 3)

    await page.goto(f"{site}/console/ads?q=ليف")
    await page.get_by_role("button", name="Remove").click()
    await expect(page.get_by_text("Nothing here")).to_be_visible()
    await page.goto(f"{site}/console/messages?q={town.number('A')}")
    await page.get_by_role("link", name=town.number("A")).first.click()
    await page.get_by_role("button", name="Block").click()
    await expect(page.get_by_role("button", name="Unblock")).to_be_visible()
    silenced = await town.network.text(town.address("A"), "صني 2012 للبيع")
    assert town.listed(await town.say("Q", "بدي سيارة")) == ""
    await town.settle()
    assert town.network.replies(silenced) == []

    await page.get_by_role("button", name="Unblock").click()
    await expect(page.get_by_role("button", name="Block", exact=True)).to_be_visible()
    searches = await town.db.fetchval("SELECT array_agg(state) FROM searches WHERE owner = $1", town.address("A"))
    assert searches == ["paused"], "their own opt-out still holds"


@pytest.fixture
async def http(site):
    async with aiohttp.ClientSession(site, cookie_jar=aiohttp.CookieJar(unsafe=True)) as session:
        yield session


async def post(http, path, form_on="/", **fields):
    token = re.search(r'name="csrf" value="(\w+)"', await (await http.get(form_on)).text())[1]
    return await http.post(f"/console/{path}", data={"csrf": token, **fields}, allow_redirects=False)


async def test_every_page_needs_a_login_and_every_action_a_csrf_token(http):
    routes = [re.sub(r"{kind.*?}", "ad", route).replace("{id}", "1").split() for route in _PAGES]
    for method, path in routes:
        answer = await http.request(method, f"/console{path}", allow_redirects=False)
        assert (answer.status, answer.headers["Location"]) == (303, "/console/login")
    assert (await http.post("/console/login", data={"name": "admin", "password": PASSWORD})).status == 403
    answer = await post(http, "login", password=PASSWORD)
    assert "HttpOnly" in answer.headers["Set-Cookie"]
    assert "default-src 'none'" in answer.headers["Content-Security-Policy"]
    for method, path in routes:
        if method == "POST":
            assert (await http.post(f"/console{path}", data={"csrf": "0" * 64})).status == 403
    away = await http.get("/console/language?to=ar&back=//elsewhere.example/", allow_redirects=False)
    assert away.headers["Location"] == "/console/"


async def test_logins_are_throttled_hashed_and_expire(http, db, clock):
    assert [(await post(http, "login", password="wrong")).status for _ in range(6)] == [401] * 5 + [429]
    assert (await post(http, "login", password=PASSWORD)).status == 429
    clock.advance(minutes=6)
    assert (await post(http, "login", password=PASSWORD)).status == 303
    assert (await db.fetchval("SELECT password_hash FROM operators")).startswith("$argon2id$")
    assert (await http.get("/")).url.path == "/console/"
    clock.advance(hours=13)
    assert (await http.get("/")).url.path == "/console/login"


async def test_creating_and_ignoring_and_what_cannot_be_taught(http, town):
    await post(http, "login", password=PASSWORD)
    await town.say("A", "شقة للبيع في زقزوقيا حلنجي")
    create = {"action": "create", "phrase": "زقزوقيا", "kind": "common/loc", "parent": "اربد"}
    for fields, status in [
        (create | {"parent": "لا مكان"}, 400),
        (create | {"kind": "cars/yea"}, 400),
        (create | {"name": "خلدا"}, 400),
        ({"action": "ignore", "phrase": "| # ["}, 400),
        (create, 303),
        ({"action": "ignore", "phrase": "[mod]\nحلنجي | x"}, 303),
        ({"action": "ignore", "phrase": "حلنجي"}, 303),
    ]:
        assert (await post(http, "teach", **fields)).status == status, fields
    await until(lambda: town.db.fetchval("SELECT facts->'loc' ? 'اربد' FROM ads"))
    assert (await town.core.dictionary.current(town.db)).read("شقة في زقزوقيا حلنجي").unknown == ()


async def test_the_console_and_metrics_can_listen_apart(serve, network):
    inner = free_port()
    public = (await serve(console={"port": inner}, carriers={"acme": network.table()})).core.settings.port
    for path, statuses in {"/": [404, 200], "/metrics": [404, 200], "/carriers/acme/inbound": [401, 404]}.items():
        assert [
            (await network.http.get(f"http://127.0.0.1:{port}{path}")).status for port in (public, inner)
        ] == statuses
