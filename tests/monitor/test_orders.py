"""The Orders pages as a buyer uses them, on simulated sales of a certain 10 a day."""

import io
import re
import shutil
from datetime import datetime, time
from html import unescape

import polars as pl
import pytest

import shelfcast
from tests.flows.orders.test_orders import CONFIG
from tests.monitor.test_pages import browser, monitor_of  # noqa: F401
from tests.projects import day, series, write_project

HILL, LEAF = "Hill\nDairy", "Leaf & Co"
SUPPLY = pl.DataFrame(
    [
        {"product": "empty", "supplier": HILL, "unit_cost": 0.111},
        {"product": "raised", "supplier": HILL, "pack": 12, "minimum": 50},
        {"product": "late", "supplier": LEAF, "unit_cost": 0.5, "minimum_value": 99.9},
        {"product": "fresh", "supplier": LEAF, "shelf_life": 3},
        {"product": "uncounted", "supplier": LEAF},
        {"product": "shifted", "supplier": LEAF},
    ]
)


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    names = SUPPLY["product"]
    root = write_project(
        tmp_path_factory.mktemp("buyer"),
        config=CONFIG,
        sales=pl.concat(
            series(name, [10] * 99 + [40 if name == "shifted" else 10] * 21, store)
            for name in names
            for store in ("S1", "S2", "S3")
        ),
        products=pl.DataFrame({"product": names, "name": names.str.to_uppercase()}),
        stores="store,name\nS1,High Street\nS2,Harbour\nS3,Station\n",
        inventory="store,product,on_hand\nS1,empty,0\nS1,raised,80\nS1,late,30\nS1,fresh,30\nS1,shifted,99\nS2,late,30",
        open_orders=f"store,product,arrives,units\nS1,late,{day(8)},60\n",
        supply=SUPPLY,
    )
    shelfcast.run(root, direct=True)
    return root


@pytest.fixture(scope="module")
def client(root):
    with monitor_of(root) as found:
        yield found


def kinds(client, **chosen):
    return {(row["kind"], row["product"]) for row in client.get("/api/v1/exceptions", params=chosen).json()["items"]}


@pytest.mark.parametrize(
    ("product", "words"),
    [
        ("raised", "safety 0, on hand 80, on order 0, so 10 needed, raised to the minimum of 50: 5 packs of 12"),
        ("late", "safety 0, on hand 30, on order 60, of which 40 will come too late, so 40 needed: 40 units"),
        ("fresh", "less 40 after its shelf life, safety 0, on hand 30, on order 0, so 20 needed: 20 units"),
    ],
)
def test_a_line_adds_up_in_words(client, product, words):
    line = client.get("/api/v1/order", params={"store": "S1", "product": product}).json()
    assert line["words"] == f"Expected to sell 90, {words}"


def test_a_filter_keeps_all_the_exceptions_that_bear_on_it_and_no_others(client, root, cli):
    assert {("no_stock_position", "uncounted"), ("level_shift", "shifted")} <= kinds(client, supplier=LEAF, store="S1")
    assert kinds(client, supplier=HILL, store="S1") == {("runs_out", "empty")}
    assert 'value="S3">Station (S3)' in client.get("/orders").text  # which has exceptions, and no line
    shown = cli("orders", "-C", root, "--supplier", LEAF, "--store", "S1").stdout
    assert "UNCOUNTED (uncounted) in High Street (S1): Its stock is unknown" in shown
    assert "SHIFTED (shifted) in all stores" in shown
    assert "comes to 20.00, under the minimum of 99.90" in shown


def test_every_exception_leads_to_a_page(client):
    page = client.get("/orders", params={"supplier": LEAF, "store": "S1"}).text
    rows = re.findall(r'<th scope="row">(.*?)</th>', page.partition('id="exceptions"')[2])
    assert len(rows) == len(kinds(client, supplier=LEAF, store="S1")) >= 4
    for row in rows:
        assert client.get(unescape(re.search(r'href="(.*?)"', row)[1])).status_code == 200


def test_a_buyer_sees_both_risks_and_downloads_what_the_filters_say(client, browser):  # noqa: F811
    page = browser.new_page()
    page.goto(str(client.base_url.join("/orders")))
    assert "0%\n100% before" in page.locator("#lines tr[data-line$=empty]").inner_text()
    page.locator("select[name=supplier]").select_option(index=1)
    with page.expect_download() as download:
        page.get_by_text("Download CSV").click()
    rows = pl.read_csv(io.BytesIO(download.value.path().read_bytes()))
    assert rows.select("product", "name", "store_name", "cost").rows() == [
        ("empty", "EMPTY", "High Street", 7.77),
        ("raised", "RAISED", "High Street", None),
    ]
    page.get_by_role("button", name="Show").click()
    page.wait_for_url("**/orders?*supplier=*")
    page.locator("#lines").get_by_role("link", name="EMPTY").click()
    page.wait_for_url("**/orders/line?*")
    assert page.inner_text("h1") == "EMPTY (empty) in High Street (S1)"
    assert page.locator(".figures b").all_inner_texts()[2:4] == ["100.0%", "0.0%"]
    page.close()


def test_a_buyer_is_warned_while_the_forecast_is_stale_or_the_last_night_failed(root, tmp_path, monkeypatch):
    copy = shutil.copytree(root, tmp_path / "copy")

    def warnings():
        pages = [monitor.get("/orders"), monitor.get("/orders/line", params={"store": "S1", "product": "late"})]
        return [re.findall(r'id="unhealthy".*?<h2>(.*?)</h2>', page.raise_for_status().text, re.S) for page in pages]

    with monitor_of(copy) as monitor:
        assert warnings() == [["Out of date"]] * 2
        monkeypatch.setattr("shelfcast.warehouse.status.utc_now", lambda: datetime.combine(day(1), time()))
        assert warnings() == [[], []]
        (copy / "shelfcast.toml").write_text("[forecast]\nhorizn = 7\n")
        with pytest.raises(shelfcast.InputError):
            shelfcast.run(copy, direct=True)
        assert warnings() == [["The last run failed"]] * 2


def test_the_command_writes_rounded_numbers_and_takes_a_name_of_two_lines(root, tmp_path):
    assert shelfcast.orders(root, supplier=HILL, output=tmp_path / "hill.csv") == 2
    text = (tmp_path / "hill.csv").read_text()
    assert ",7.77," in text and ",High Street," in text and not re.search(r"\.\d{4}", text)


@pytest.mark.parametrize("released", ["da208c2"], indirect=True)
def test_the_orders_that_a_release_published_are_shown_without_the_later_columns(released):
    lines = shelfcast.orders(released, supplier="O'Brien & Sons")
    assert len(lines) > 0 and lines["risk_before"].count() == 0
    with monitor_of(released) as old:
        page = old.get("/orders/line", params=lines.select("store", "product").row(0, named=True)).text
    assert "Expected to sell" in page and "needed" not in page
