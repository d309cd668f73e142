"""Fixtures for the console: a browser that is logged in, and an operator who posts its forms over plain HTTP."""

import shutil

import aiohttp
import pytest
from playwright.async_api import async_playwright, expect

from gateway.console import accounts
from tests.support.console import PASSWORD, Console
from tests.support.waiting import require

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


def site_of(town):
    return f"http://127.0.0.1:{town.core.settings.port}"


@pytest.fixture
def visitor(stack):
    async def arrive(town):
        session = aiohttp.ClientSession(site_of(town), cookie_jar=aiohttp.CookieJar(unsafe=True))
        return Console(await stack.enter_async_context(session))

    return arrive


@pytest.fixture
def log_in(visitor, db):
    async def enter(town, name="admin", read_only=None):
        await accounts.set_password(db, name, PASSWORD, read_only)
        console = await visitor(town)
        await console.do("login", name=name, password=PASSWORD)
        return console

    return enter


@pytest.fixture
async def console(log_in, town):
    return await log_in(town)


@pytest.fixture
async def site(town, db):
    await accounts.set_password(db, "admin", PASSWORD)
    return site_of(town)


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
