"""A buyer's whole job, in Chromium and through the API."""

import io
import re

import polars as pl
import pytest
from playwright.sync_api import expect

import shelfcast
from shelfcast.warehouse.ledger.users import add_user
from tests.buying import HILL, LEAF, OF_HILL, book, night
from tests.monitor.test_pages import DESKTOP, PHONE, browser, clipped, monitor_of  # noqa: F401
from tests.projects import day

pytestmark = pytest.mark.filterwarnings("ignore:unhealthy")
expect.set_options(timeout=120_000)
MILK, TEA = "MILK (milk) in High Street (S1)", "TEA (tea) in High Street (S1)"


@pytest.fixture
def client(buying):
    with monitor_of(buying) as found:
        yield found


@pytest.fixture
def desk_of(client, browser):  # noqa: F811
    """Opens the desk in a browser of that buyer's own."""
    pages, errors = [], []

    def open_desk(name, password=None, **options):
        pages.append(page := browser.new_page(**{"viewport": DESKTOP} | options))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.goto(str(client.base_url.join("/orders")))
        page.locator("input[name=name]").fill(name)
        if password:
            page.get_by_label("Password").fill(password)
        page.keyboard.press("Enter")
        page.get_by_role("button", name="Sign out").wait_for()
        return page

    yield open_desk
    for page in pages:
        page.close()
    assert errors == []


def row_of(page, line):
    return page.locator("tr", has=page.get_by_label(f"Units of {line}"))


def change(page, line, units, reason):
    page.get_by_label(f"Units of {line}").fill(str(units))
    page.get_by_label(f"Reason for {line}").fill(reason)
    page.keyboard.press("Enter")


def place(page, supplier):
    page.get_by_role("button", name=f"Place with {supplier}").click()


def test_from_signing_in_to_a_closed_order_by_keyboard(buying, desk_of):
    add_user(buying, "Ann", roles=["buyer"], password="correct horse", by="root")
    page = desk_of("Ann", "correct horse")
    assert "Runs out" in page.locator("#lines tbody tr").first.inner_text()

    page.get_by_label("Units of =1+1 in High Street").focus()
    page.keyboard.press("ArrowDown")
    page.keyboard.press("-")
    expect(row_of(page, MILK).locator(".risk")).to_have_text("100%")
    assert row_of(page, MILK).locator(".packs, .cost").all_inner_texts() == ["4", "24.00"]
    page.keyboard.press("Escape")
    expect(row_of(page, MILK).locator(".risk")).to_have_text("0%")
    for key in ("-", "-", "Enter", "Enter"):
        page.keyboard.press(key)
    expect(row_of(page, MILK)).to_contain_text("Give a reason")
    place(page, "Hill")
    expect(row_of(page, MILK)).to_contain_text("Save this change")
    page.keyboard.type("Fridge is broken\n")
    expect(row_of(page, MILK)).to_contain_text("Ann changed it from 60: Fridge is broken")
    expect(page.locator("#summary")).to_contain_text("488.00")
    assert row_of(page, MILK).locator(".risk").inner_text() == "100%"

    page.get_by_text("Add a line").click()
    page.keyboard.type("uncount high\n")
    change(page, "UNCOUNTED", 10, "Looks empty")
    expect(page.locator("#summary")).to_contain_text("498.00")
    page.get_by_text("Place all").click()
    page.get_by_role("button", name="Yes, place 3 orders").dblclick()
    page.get_by_role("link", name=OF_HILL).click()
    assert len(book(buying, "order")) == 6

    with page.expect_download() as download:
        page.get_by_role("link", name="Excel").click()
    assert pl.read_excel(io.BytesIO(download.value.path().read_bytes()))["units"].to_list() == [60, 36]
    page.get_by_label("Units of MILK (milk) that came").fill("24")
    page.get_by_label("Came on").fill(str(day(3)))
    page.get_by_role("button", name="Receive").click()
    expect(page.locator("#history")).to_contain_text(f"Received on {day(3)}")
    page.get_by_label("Why").fill("None left")
    page.get_by_role("button", name="Cancel it").click()
    expect(page.locator("#history")).to_contain_text("None left")
    assert book(buying, "received", "status", "placed_by", order=OF_HILL) == [
        (60, "received", "Ann"),
        (24, "closed short", "Ann"),
    ]
    page.get_by_role("button", name="Take back").click()
    expect(page.locator("#history")).to_contain_text("Cancelled (taken back)")
    page.get_by_role("button", name="Receive").click()
    expect(page.locator(".heading").first).to_contain_text("Received")
    for tab, count in [("Open", 2), ("Past", 1)]:
        page.get_by_role("link", name=tab, exact=True).click()
        expect(page.locator("tbody tr")).to_have_count(count)


def test_a_page_that_another_buyer_or_a_new_run_has_outdated_places_nothing_and_says_what_changed(buying, desk_of):
    ann, bo = desk_of("Ann"), desk_of("Bo")

    def refusal():
        words = ann.inner_text("#refusal")
        ann.get_by_role("link", name="Show that page as it is now").click()
        return words

    change(bo, TEA, 600, "A fair")
    expect(row_of(bo, TEA)).to_contain_text("Bo changed it")
    change(ann, TEA, 50, "Less")
    expect(row_of(ann, TEA)).to_contain_text(f"Bo set {TEA} to 600")
    ann.keyboard.press("Escape")
    place(ann, LEAF)
    assert f"Bo set {TEA} to 600" in refusal()
    place(bo, LEAF)
    bo.wait_for_url("**/orders/placed?*")
    place(ann, LEAF)
    assert "already placed, in SC-240701-001 (by Bo)" in refusal()
    change(bo.goto(ann.url) and bo, MILK, 12, "Never placed")
    expect(row_of(bo, MILK)).to_contain_text("Bo changed it")
    night(buying, 1)
    place(ann, "Hill")
    assert re.search(r"run 1, but run 2 .* proposes 4 lines with 250 units", refusal())
    expect(ann.locator("main")).to_contain_text("1 changed line of the proposals as of 30 Jun 2024 never got placed")
    assert book(buying, "product", "units") == [("tea", 600)]


@pytest.mark.parametrize("options", [{"viewport": PHONE, "has_touch": True}, {"java_script_enabled": False}])
def test_the_job_can_be_done_on_a_phone_and_with_no_scripts(buying, desk_of, options):
    page = desk_of("Ann", **options)
    change(page, TEA, 50, "Less")
    expect(row_of(page, TEA)).to_contain_text("Ann changed it")
    for step in (
        lambda: place(page, LEAF),
        lambda: page.get_by_role("link", name="SC-240701-001").click(),
        lambda: page.get_by_role("button", name="Receive").click(),
        lambda: page.get_by_role("link", name="Printable page").click(),
    ):
        page.wait_for_load_state()
        assert "viewport" not in options or clipped(page) == []
        step()
    expect(page.locator("h1")).to_have_text("Purchase order SC-240701-001")
    assert book(buying, "received", "status") == [(50, "received")]


def test_the_api_takes_an_order_through_its_life_and_refuses_each_repeat(buying, client):
    def post(path, **fields):
        seen = {"by": "a program", "decision": client.get("/api/v1/desk").json()["decision"]}
        first, again = (client.post(f"/api/v1/{path}", json=seen | fields) for _ in range(2))
        assert (first.status_code, again.status_code) == (200, 409), again.text
        return first.json()

    line = {"store": "S1", "product": "milk"}
    assert client.get("/api/v1/order_risk", params=line | {"units": 48}).json()["stockout_risk"] == pytest.approx(1)
    placed = post("place", supplier=HILL, store="S1", run_id=1, changes=[line | {"units": 50, "reason": "Less"}])
    assert [row["units"] for row in placed["lines"]] == [60, 50] and placed["alerts"][0]["kind"] == "part_packs"
    assert client.get("/api/v1/order", params=line).json()["order"] == OF_HILL
    post("receive", order=OF_HILL, date=str(day(3)), lines=[{"product": "milk", "units": 20}])
    post("cancel", order=OF_HILL, lines=[{"product": "=1+1"}], reason="Not needed")
    found = client.get("/api/v1/order_book", params={"open": True}).json()
    assert [(row["product"], row["to_come"]) for row in found["items"]] == [("milk", 30)]
    assert client.post("/api/v1/cancel", json={"by": "a", "order": "SC-1"}).status_code == 404
    assert client.post("/api/v1/place", json={"by": "a", "suplier": LEAF}).status_code == 422
    assert shelfcast.orders(buying)["order"].count() == 2
