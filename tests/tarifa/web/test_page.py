"""The page, in a real browser."""

import shutil
from urllib.parse import urlencode

import pytest
import pytest_asyncio
from playwright.async_api import async_playwright, expect

from tests.support.events import FIXED, LOCAL, MOBILE, account, call
from tests.tarifa.web import cast

BROWSERS = ("chromium", "chromium-browser", "google-chrome")

pytestmark = pytest.mark.asyncio(loop_scope="module")


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def browser():
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if program is None:
        pytest.fail(f"The page's tests need one of {', '.join(BROWSERS)} on PATH: apt install chromium.", pytrace=False)
    async with async_playwright() as playwright:
        yield await playwright.chromium.launch(executable_path=program, args=["--disable-gpu", "--disable-quic"])


@pytest_asyncio.fixture(loop_scope="module")
async def page(browser, worker):
    """Logged in. Any request to elsewhere, and anything that the policy blocks, fails the test."""
    login = {"username": "agent", "password": cast.TOKEN}
    async with await browser.new_context(base_url=worker.url, http_credentials=login) as context:
        page, faults = await context.new_page(), []
        page.on("request", lambda sent: sent.url.startswith(f"{worker.url}/") or faults.append(sent.url))
        page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
        yield page
    assert faults == []


async def look_up(page, number, **query):
    return await page.goto(f"/?{urlencode({'number': number, **query})}")


async def test_a_number_is_looked_up_and_a_charge_opens_to_its_lines(page):
    await page.goto("/")
    await page.get_by_label("Phone number").fill("06-1/234-5678")
    await page.get_by_role("button", name="Look up").click()

    await expect(page.get_by_role("heading", level=1)).to_have_text(FIXED)
    charge = page.locator("details", has_text="90.00")
    line = charge.get_by_role("row").filter(has_text="hoppa-2012/mobile")
    await expect(line).to_be_hidden()
    await charge.locator("summary").click()
    await expect(line).to_have_text("hoppa-2012/mobile 5/B 1.3 3 minutes at 30.00 90.00", use_inner_text=True)
    await expect(page.locator("#invoice .due")).to_contain_text("3,390.00")
    await expect(page.get_by_role("status")).to_contain_text("No throttle")


async def test_each_allowance_has_a_bar_and_each_restriction_a_banner(page):
    await look_up(page, MOBILE)

    bars = await page.get_by_role("progressbar").evaluate_all("bars => bars.map(bar => [bar.ariaLabel, bar.value])")
    assert dict(bars) == {"Credit used": 3, "Quota used": 3, "Data used": 100, "Roaming pass used": 100}
    await expect(page.get_by_role("status")).to_contain_text(
        ["Data throttled to 32 kbit/s from 10 Jun 12:00 until 1 Jul 00:00", "Roaming data blocked"]
    )


async def test_the_bill_is_paged_and_a_day_in_the_chart_leads_to_its_events(page):
    await look_up(page, cast.TALKER)
    first = page.locator("summary time").first

    await page.get_by_role("link", name="Later events").click()
    await expect(first).to_have_text("13 Jun 12:00")
    await page.get_by_role("link", name="28 June 2016: 80.96 HUF").click()
    await expect(first).to_have_text("28 Jun 10:00")
    await expect(page.get_by_role("link", name="Later events")).to_have_count(0)


async def test_going_back_to_a_sealed_month_shows_its_invoice(page):
    await look_up(page, cast.VETERAN, month="2016-09")
    await page.get_by_role("link", name="August 2016").click()

    await expect(page.get_by_text("This month is closed")).to_be_visible()
    await expect(page.locator("#invoice .due")).to_contain_text("4,400.00")


async def test_text_from_events_and_from_the_form_is_only_shown(page):
    response = await look_up(page, FIXED)
    assert response.headers["content-security-policy"].startswith("default-src 'none'")
    await expect(page.locator("#events")).to_contain_text(r'<img src=x onerror="alert(1)">\x1b[2J\u202e[bold]')
    await expect(page.locator("img, script")).to_have_count(0)

    typed = '"><img src=x>'
    assert (await look_up(page, typed)).status == 400
    await expect(page.get_by_role("alert")).to_contain_text(f"'{typed}' is not a whole phone number")
    await expect(page.get_by_label("Phone number")).to_have_value(typed)
    await expect(page.locator("img, script")).to_have_count(0)


@pytest.mark.parametrize("number", [FIXED, MOBILE])
async def test_it_fits_a_small_phone_with_every_charge_open(page, number):
    await page.set_viewport_size({"width": 320, "height": 640})
    await look_up(page, number)
    for summary in await page.locator("summary").all():
        await summary.click()

    assert await page.evaluate("document.documentElement.scrollWidth") == 320


async def test_a_named_account_shows_its_limit_its_block_and_its_labels(page):
    await page.goto("/")
    await page.get_by_label("id:NAME").fill(cast.NORTH)
    await page.get_by_role("button", name="Look up").click()

    await expect(page.get_by_role("status")).to_contain_text("Over the spend limit: blocked from 20 Jun 10:00")
    await expect(page.locator(".gauge", has_text="Spend limit")).to_contain_text("150.20 of 100.00 HUF")
    await expect(page.locator(".chips")).to_contain_text(f"Number {cast.NEW_NUMBER}")
    await expect(page.locator("#events")).to_contain_text("desk: <b>sales</b>")


async def test_it_prints_as_a_statement_with_the_whole_month_on_white(page):
    await look_up(page, cast.TALKER)
    await page.get_by_role("link", name="Later events").click()
    await expect(page.locator("#calls")).to_be_hidden()
    await page.emulate_media(media="print", color_scheme="dark")

    await expect(page.get_by_text("Statement for June 2016")).to_be_visible()
    await expect(page.locator("#invoice")).to_contain_text("Not issued")
    await expect(page.get_by_role("row").filter(has_text="Call to")).to_have_count(120)
    for role in ("search", "navigation", "progressbar", "link"):
        await expect(page.get_by_role(role)).to_have_count(0)
    await expect(page.locator("body")).to_have_css("background-color", "rgb(255, 255, 255)")


async def test_a_busy_month_says_that_it_is_cut_short_and_its_statement_is_whole(page, site):
    site.send([account("id:busy", "alap"), *(call("id:busy", LOCAL, 60) for _ in range(1001))])
    site.settle()
    await look_up(page, "id:busy")
    await expect(page.locator("#calls")).to_contain_text("Only the first 1,000 of 1,001")

    await page.get_by_role("link", name="Statement to print").click()
    await expect(page.locator("#calls tbody tr:not(.sum)")).to_have_count(1001)
    await expect(page.locator("#calls")).to_be_visible()
    await expect(page.locator("#calls")).not_to_contain_text("Only the first")


async def test_it_follows_the_colour_scheme(page):
    await look_up(page, MOBILE)

    async def brightness(scheme):
        await page.emulate_media(color_scheme=scheme)
        return await page.evaluate(r"+getComputedStyle(document.body).backgroundColor.match(/\d+/)")

    assert await brightness("dark") < 64 < 192 < await brightness("light")
