"""The console, in headless Chromium and over plain HTTP."""

import io
import zipfile

from axe_playwright_python.async_playwright import Axe
from playwright.async_api import expect

from extraction.load import load
from tests.support.console import fail_a_send
from tests.support.waiting import free_port, until

pytest_plugins = ["tests.support.console_fixtures"]

HTML = 'ريو 2010 للبيع <img src=x onerror="document.title=1"><script>document.title=1</script>'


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


async def test_every_page_fits_a_phone_keeps_html_as_text_and_passes_axe(page, site, town):
    await town.say("A", HTML)
    await town.say("Q", "بدي ريو 2011 <b>زقزوق</b>")
    await town.say("B", "<b>كامري 2018 للبيع</b> حول عربون كليك قبل المعاينة")
    await town.say("R", "<b>زمبركة</b>")
    await town.say("R", "بدي احكي مع موظف")
    await fail_a_send(town, "S", "بدي ريو")
    paths = "messages messages/2 people/ad/1 failures ads?q=rio ads/1 review requests blocked searches files demand"
    paths += " quality costs teach teach/word?phrase=<b> teach/message?message=4 phone audit"
    await page.set_viewport_size({"width": 375, "height": 700})
    for direction, other, scheme in (("ltr", "العربية", "light"), ("rtl", "English", "dark")):
        await page.emulate_media(color_scheme=scheme)
        for path in ["", *paths.split()]:
            assert (await page.goto(f"{site}/console/{path}")).status == 200
            assert await page.get_attribute("html", "dir") == direction
            assert await page.locator("main img, main script, main b").count() == 0
            assert await page.evaluate("document.documentElement.scrollWidth") <= 375, path
            results = await Axe().run(page)
            assert results.violations_count == 0, (path, results.generate_report())
        await page.get_by_role("link", name=other).click()
    await page.goto(f"{site}/console/messages/1")
    assert await page.text_content(".spans") == HTML
    assert await page.locator("mark").all_inner_texts() == ["ريو", "2010"]


async def test_a_sheet_is_previewed_mapped_anew_and_imported(page, town):
    # Past the 256 KiB that any other request may have.
    sheet = "model,year,<b>asking</b>\nRio,2012,5200\nCamry,2018,15000\n" + " " * 300_000
    await page.get_by_role("link", name="Import and export").click()
    await page.set_input_files("[type=file]", {"name": "stock.csv", "mimeType": "text/csv", "buffer": sheet.encode()})
    await page.fill("[name=phone]", town.number("A"))
    await page.get_by_role("button", name="Preview").click()
    await expect(page.get_by_text("not read: <b>asking</b>")).to_be_visible()
    assert (await Axe().run(page)).violations_count == 0
    await page.get_by_label("asking").select_option("price")
    await expect(page.get_by_role("button", name="Import")).to_be_disabled()
    await page.get_by_role("button", name="Preview again").click()
    await expect(page.get_by_text("Rio 2012 5200")).to_be_visible()
    assert await town.db.fetchval("SELECT count(*) FROM ads") == 0
    await page.get_by_role("button", name="Import").click()
    await expect(page.get_by_role("heading", name="Imported")).to_be_visible()
    assert "5200" in await town.say("Q", "بدي ريو")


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
    await page.get_by_role("link", name="Teach", exact=True).click()
    await page.get_by_role("row").filter(has_text="زمبركة").get_by_role("link", name="Teach…").click()
    await page.fill("[name=concept]", "لانسر")
    await page.get_by_role("button", name="Preview").first.click()
    await expect(page.locator("ins")).to_have_text("model: Lancer")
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
    await fail_a_send(town, "A", "ريو 2010 للبيع")
    await town.say("B", "ليف 2015 للبيع")
    await town.say("A", "بدي بكب")
    await town.say("A", "ايقاف")
    await page.get_by_role("link", name="Failures").first.click()
    await page.get_by_label("Select all").check()
    await page.get_by_role("button", name="Retry", exact=True).click()
    await until(lambda: len(town.network.phones[town.address("A")]) == 3)

    await page.goto(f"{site}/console/ads?q=ليف")
    await page.get_by_label("Select 2").check()
    await page.get_by_role("button", name="Remove").click()
    await expect(page.get_by_text("Nothing here")).to_be_visible()
    await page.goto(f"{site}/console/messages?q={town.number('A')}")
    await page.get_by_role("link", name=town.number("A")).first.click()
    await page.get_by_label("Reason").fill("spam")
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


async def test_creating_and_ignoring_and_what_cannot_be_taught(console, town):
    await town.say("A", "شقة للبيع في زقزوقيا حلنجي 120 متر 3 نوم بسعر 60000")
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
        assert (await console.post("teach", **fields)).status == status, fields
    await until(lambda: town.db.fetchval("SELECT facts->'loc' ? 'اربد' FROM ads"))
    assert (await town.core.dictionary.current(town.db)).read("شقة في زقزوقيا حلنجي").unknown == ()


async def test_the_console_and_metrics_can_listen_apart(serve, network):
    inner = free_port()
    public = (await serve(console={"port": inner}, carriers={"acme": network.table()})).core.settings.port
    for path, statuses in {"/": [404, 200], "/metrics": [404, 200], "/carriers/acme/inbound": [401, 404]}.items():
        assert [
            (await network.http.get(f"http://127.0.0.1:{port}{path}")).status for port in (public, inner)
        ] == statuses
