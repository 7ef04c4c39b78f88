"""Every page, over HTTP and in Chromium, on a small demo with two awkward product names."""

import os
import re
import shutil
from contextlib import contextmanager
from datetime import date, timedelta
from importlib import import_module
from pathlib import Path
from urllib.parse import urlencode

import httpx
import polars as pl
import pytest

import shelfcast
from shelfcast.api.ui import monitor_app
from shelfcast.config import load_project
from shelfcast.monitor import formats
from shelfcast.monitor.node import Node
from shelfcast.monitor.server import address, listen, serving
from tests.conftest import REPOSITORY
from tests.shops.periods import LEAD
from tests.shops.shop import Shop

SCRIPT, FORMULA = "<script>alert(1)</script>", "=1+1"
PHONE, DESKTOP = {"width": 390, "height": 800}, {"width": 1200, "height": 800}
CHARTS_HAVE_FOLLOWED = """async (main) => {
  const lags = (chart) => Math.abs(chart.querySelector("svg").getAttribute("width") - chart.clientWidth) > 1;
  const deadline = Date.now() + 120000;
  while ([...main.querySelectorAll("figure.chart")].some((chart) => chart.checkVisibility() && lags(chart))) {
    if (Date.now() > deadline) throw new Error("A chart keeps its old width.");
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
}"""
PAGES = [
    "/",
    "/orders",
    "/orders/open",
    "/orders/suppliers",
    "/runs",
    "/runs/1",
    "/accuracy",
    "/accuracy?source=backtest",
    "/explore",
    "/why",
    "/what-if",
    "/data",
    "/profiles",
    "/api",
]


@contextmanager
def monitor_of(root):
    listener = listen("127.0.0.1", 0)
    with (
        serving(monitor_app(load_project(root), "127.0.0.1"), listener),
        httpx.Client(base_url=address(listener), trust_env=False, timeout=120) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    root = tmp_path_factory.mktemp("monitor") / "demo"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(import_module("shelfcast.api.demo"), "PRODUCTS", 12)
        patch.setattr(import_module("shelfcast.api.demo"), "STORES", 2)
        assert shelfcast.demo(root, nights=2).status == "published"
    path = root / "data" / "sales.csv"
    sales = pl.read_csv(path, infer_schema=False)
    copied = sales.filter(product=sales["product"][0])
    pl.concat([sales, *(copied.with_columns(product=pl.lit(name)) for name in (SCRIPT, FORMULA))]).write_csv(path)
    with path.open("a") as file:
        file.write(f"soon,S1,{SCRIPT},1\n")
    with (root / "data" / "inventory.csv").open("a") as file:
        file.writelines(f"{sales['store'][0]},{name},0\n" for name in (SCRIPT, FORMULA))
    shelfcast.run(root, direct=True)
    return root, sales["store"][0]


@pytest.fixture(scope="module")
def client(demo):
    with monitor_of(demo[0]) as found:
        yield found


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Debian's chromium package")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture(scope="module")
def report(demo, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    shelfcast.inspect(directory=demo[0], product=SCRIPT, store=demo[1], html=path)
    return path


def readable_paths(client):
    return [path for path, methods in client.get("/openapi.json").json()["paths"].items() if "get" in methods]


def clipped(page):
    """The text that runs past the window, its card or anything that scrolls or hides it."""
    return page.evaluate((Path(__file__).parent / "clipped.js").read_text(encoding="utf-8"))


def test_every_page_draws_whole_in_a_browser_without_an_error(client, browser, demo, report):
    """On a phone, and then in a window that is widened to a desktop's, which is much quicker than loading it again."""
    page = browser.new_page(viewport=PHONE)
    problems, base = [], str(client.base_url).rstrip("/")
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("dialog", lambda dialog: problems.append(f"a script ran: {dialog.dismiss()}"))
    page.on("request", lambda request: request.url.startswith((base, "file:", "data:")) or problems.append(request.url))
    node, line = Node("product", SCRIPT, "store", demo[1]), urlencode({"store": demo[1], "product": SCRIPT})
    paths = [*PAGES, "/search?q=script", f"/orders/line?{line}", *map(node.url, ("/explore", "/why", "/inspect"))]
    paths.append(node.url("/what-if", price="2"))
    ending = shelfcast.markdown(demo[0], store=demo[1])["product"].first() or SCRIPT
    week = {"last": date.today() + timedelta(6)}
    paths += [Node("product", ending).url("/what-if", ask=ask, **week) for ask in ("curve", "markdown")]
    for url in [*(base + path for path in paths), report.as_uri()]:
        page.set_viewport_size(PHONE)
        assert page.goto(url).ok, url
        page.locator("[aria-busy], figure.chart:not([data-drawn])").first.wait_for(state="detached", timeout=120_000)
        for window in (PHONE, DESKTOP):
            page.set_viewport_size(window)
            page.locator("main").evaluate(CHARTS_HAVE_FOLLOWED)
            problems += [f"{url} clips {text!r} at {window['width']}" for text in clipped(page)]
            assert page.evaluate("document.documentElement.scrollWidth") <= window["width"], url
        if "script" in url or "report" in url:
            assert SCRIPT in page.inner_text("main"), url
    assert page.locator("figure.chart").count() >= 7
    assert problems == []
    page.close()


def test_the_demo_has_an_open_order_and_a_partly_received_one(demo):
    assert set(shelfcast.order_book(demo[0])["status"]) >= {"open", "partly received"}


def test_tables_follow_the_window_and_would_be_clipped_without_their_script(client, browser):
    page, url = browser.new_page(viewport=DESKTOP), str(client.base_url.join("/orders"))
    page.goto(url)
    assert page.locator("#lines thead").is_visible()
    page.set_viewport_size(PHONE)
    page.locator("#lines thead").wait_for(state="hidden")
    assert clipped(page) == []
    assert page.locator("#lines tbody td").last.get_attribute("data-label") == "Risk · of running out"
    page.route("**/tables.js*", lambda route: route.abort())
    page.goto(url)
    assert "Risk" in clipped(page)
    page.close()


def test_a_buyer_filters_the_orders_and_opens_a_line(client, browser, demo):
    root, store = demo
    page = browser.new_page(viewport=PHONE)
    page.goto(f"{str(client.base_url).rstrip('/')}/orders")
    assert page.locator("main h2").all_inner_texts() == ["Due today, by supplier", "Lines", "Exceptions"]
    page.locator("select[name=supplier]").select_option("Bean Brothers")
    page.locator("select[name=store]").select_option(store)
    page.get_by_role("button", name="Show").click()
    expected = shelfcast.orders(root, supplier="Bean Brothers", store=store)
    page.wait_for_url("**/orders?*supplier=*")
    assert sorted(page.locator("#lines tbody a").all_inner_texts()) == sorted(expected["name"])
    page.locator("#lines tbody").get_by_role("link", name=expected["name"][0]).click()
    page.locator("figure.chart[data-drawn]").wait_for()
    assert re.search(
        rf"^Expected to sell .*on hand .*: {expected['packs'][0]:.0f} packs? of 6", page.inner_text("#sum")
    )
    assert "Tonight's order" in page.locator("figure.chart").inner_text()
    assert page.evaluate("document.documentElement.scrollWidth") <= 390

    listed = client.get("/api/v1/orders", params={"supplier": "Bean Brothers", "store": store}).json()["items"]
    assert [line["units"] for line in listed] == expected["units"].to_list()
    assert client.get("/api/v1/exceptions").json()["total"] == len(shelfcast.sql("FROM exceptions", root)) > 0
    assert ",'=1+1," in client.get("/orders.csv").text
    assert "<script>alert" not in client.get("/orders/line", params={"store": store, "product": SCRIPT}).text
    assert client.get("/orders/line", params={"store": store, "product": "nothing"}).status_code == 404


def test_a_planner_asks_why_for_a_day_and_gets_its_parts_last_year_and_the_run_before(client, browser, demo):
    root, store = demo
    where = f"store = '{store}' AND product IN (SELECT product FROM product_nodes WHERE node = 'Dairy')"
    day = shelfcast.sql(
        f"SELECT arg_max(date, mean) FROM forecast WHERE {where} AND date < (SELECT max(date) - 1 FROM forecast)", root
    ).item()
    level = shelfcast.sql("SELECT DISTINCT level FROM product_nodes WHERE node = 'Dairy'", root).item()

    def total(column, view, on=day):
        return shelfcast.sql(f"SELECT sum({column}) FROM {view} AND {where} AND date = '{on}'", root).item()

    page = browser.new_page()
    page.goto(str(client.base_url.join(Node(level, "Dairy", "store", store).url("/why"))))
    for field in ("From", "To"):
        page.get_by_label(field, exact=True).fill(str(day))
    page.get_by_role("button", name="Explain").click()
    page.wait_for_url("**first=*")
    mean, usual = total("mean", "forecast WHERE true"), total("units", "forecast_parts WHERE part = 'usual'")
    assert page.inner_text(".lead").startswith(
        f"On {day:%A} {formats.day(day)}, the forecast is {formats.units(mean)} units, "
        f"where {formats.units(usual)} is usual."
    )
    shown = {
        name: units
        for name, units, *_ in (row.split("\t") for row in page.locator("#parts tbody tr").all_inner_texts())
    }
    assert shown["Day of the week"] == formats.signed(total("units", "forecast_parts WHERE part = 'weekday'"))
    assert page.locator(".figures b").all_inner_texts()[1:] == [
        f"{formats.units(total('units', 'sales WHERE true', day - timedelta(364)))} units",
        f"{formats.signed(mean - total('mean', 'forecast_history WHERE run_id = 2'))} units",
    ]
    assert client.get("/why", params={"first": "1999-01-01", "last": "1999-02-01"}).status_code == 404
    assert client.get("/why", params={"first": "", "last": ""}).status_code == 200
    page.close()


@pytest.fixture
def tea_shop(tmp_path):
    """A folder and its monitor. Tea's demand goes as price ** -2, and it has been cut from 4 to 3 every few weeks.

    The demo will not do: its sales change with today's date, and it cuts a price only during a promotion.
    """
    shop = Shop(as_of="2024-06-30")
    price = pl.when((LEAD < -7) & (LEAD % 23 < 4)).then(3.0).otherwise(4.0)
    shop.multiply((price / 4) ** -2, product="tea")
    shop.add_prices("tea", price)
    root = shop.forecast(tmp_path).folder
    with monitor_of(root) as client:
        yield root, client


def test_a_planner_tries_a_price_for_a_week(tea_shop, browser):
    root, client = tea_shop
    product, store = "tea", "park"
    price, usual = 3.0, 4.0
    first = date(2024, 7, 3)
    node, page = Node("product", product, "store", store), browser.new_page()
    page.goto(str(client.base_url.join(node.url("/what-if"))))
    for field, value in (("Price", price), ("From", first), ("To", first + timedelta(6))):
        page.get_by_label(field, exact=True).fill(str(value))
    page.get_by_role("button", name="Forecast").click()
    page.locator("#answer figure.chart[data-drawn]").wait_for(timeout=120_000)

    plan = pl.DataFrame(
        {"date": [first, first + timedelta(7)], "store": store, "product": product, "price": [price, usual]}
    )
    with pytest.warns(shelfcast.AlertWarning, match="unplanned_left_out"):
        expected = shelfcast.compare_plan(root, prices=plan).details.filter("planned")
    base, mean, published = page.evaluate("document.querySelector('#answer figure').data.map(trace => trace.y)")
    assert base == pytest.approx(expected["base_units"].to_list())
    assert mean == pytest.approx(expected["units"].to_list())
    tonight = "SELECT mean FROM forecast WHERE product = 'tea' AND store = 'park' ORDER BY date"
    assert published == pytest.approx(shelfcast.sql(tonight, root)["mean"].to_list())
    assert sum(mean[2:9]) / sum(base[2:9]) == pytest.approx((price / usual) ** -2, rel=0.1)
    assert formats.signed(sum(mean) - sum(base)) in page.locator("#answer tbody tr").first.inner_text()
    assert "the regular price is 4.00, and the forecast assumes 4.00" in page.inner_text("#prices")
    assert "A temporary cut" in page.inner_text("#elasticity")

    page.get_by_role("button", name="Draw against price").click()
    page.locator("#curve figure.chart[data-drawn]").wait_for(timeout=120_000)
    drawn = page.evaluate("document.querySelector('#curve figure').data.find(trace => trace.name == 'Units')")
    assert (drawn["x"][0], drawn["x"][-1]) == (price, usual)
    assert (drawn["y"][0], drawn["y"][-1]) == pytest.approx((sum(mean), sum(base)))

    page.goto(str(client.base_url.join(node.url("/explore"))))
    page.locator("#price figure.chart[data-drawn]").wait_for(timeout=120_000)
    traces = page.evaluate("document.querySelector('#price figure').data")
    assert {trace["name"]: set(trace["y"]) for trace in traces} == {"Past": {3, 4}, "Assumed": {4}, "Regular": {4}}
    for query, problem in [
        ({"price": "3"}, "only temporary cuts have been so low, so its effect is a guess: tea at 3"),
        ({"ask": "curve"}, "No range of prices can be drawn for tea"),
        ({"ask": "markdown"}, "There is nothing to mark down"),
        ({"price": ""}, "Give a price, a promotion, or both"),
        ({"price": "nan"}, "is not a number above zero"),
        ({"price": "1", "first": "1999-01-01"}, "Give dates in order"),
    ]:
        assert problem in client.get(node.url("/what-if", **query)).text
    page.close()


def test_the_api_and_downloads_give_the_published_forecast(client, demo):
    node = Node("product", FORMULA, "store", demo[1])
    expected = shelfcast.sql(
        f"SELECT mean FROM forecast WHERE product = '=1+1' AND store = '{demo[1]}' ORDER BY date", demo[0]
    )
    answer = client.get(node.url("/api/v1/forecast")).json()
    assert [row["mean"] for row in answer["periods"]] == expected["mean"].to_list()
    download = client.get(node.url("/explore.csv")).text
    assert "'=1+1" in download and ",=1+1" not in download
    for path in readable_paths(client):
        address = node.url(path.format(run_id=1), product=FORMULA, store=demo[1], q="1", units="5")
        assert client.get(address).status_code == 200, path


def test_each_sql_recipe_of_the_docs_gives_rows_on_the_demo(demo):
    page = (REPOSITORY / "docs" / "recipes.md").read_text(encoding="utf-8")
    queries = re.findall(r"```sql\n(.*?)```", page, re.DOTALL)
    assert len(queries) == page.count("\n## ")
    for query in queries:
        assert len(shelfcast.sql(query, demo[0])) > 0, query


def test_it_starts_empty_and_shows_a_run_without_a_restart(make_project):
    root = make_project()
    with monitor_of(root) as empty:
        for path in set(PAGES) - {"/runs/1", "/api"}:
            assert "shelfcast run" in empty.get(path).text, path
        shelfcast.run(root, direct=True)
        assert [empty.get(path).status_code for path in PAGES] == [200] * len(PAGES)
        assert empty.get("/api/v1/status").json()["run_id"] == 1


def test_a_warehouse_of_the_first_release_is_shown_before_the_next_run(released):
    node = Node("product", "P1", "store", "S1")
    with monitor_of(released) as old:
        assert [old.get(path).status_code for path in PAGES] == [200] * len(PAGES)
        for path in [*readable_paths(old), "/explore", "/explore.csv", "/search", "/data"]:
            found = old.get(node.url(path.format(run_id=1), product="P1", store="S1", q="1", units="5"))
            assert found.status_code == (404 if path.endswith("/order") else 200), path
        assert "a release that kept no parts" in old.get(node.url("/why")).text
        assert "written by another release" in old.get(node.url("/what-if", price="2")).text
