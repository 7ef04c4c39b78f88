"""What the pages say of gaps in the sales, of names and of causes, on a small simulated chain whose demand is known."""

import html
import re

import numpy as np
import polars as pl
import pytest

import shelfcast
from shelfcast.models.combine.parts import split_into_parts
from shelfcast.monitor.effects import effects_of
from shelfcast.monitor.node import Node
from shelfcast.monitor.published import open_published
from shelfcast.monitor.reasons import read_reasons
from tests.monitor.test_pages import browser, monitor_of  # noqa: F401
from tests.projects import CONFIG, day, series, write_project

DATE, STORE = pl.col("date"), pl.col("store")
QUICK = CONFIG + '[models]\nuse = ["moving_average"]\nroutes = ["store_group"]\n'
STORES = {"S1": "Leeds", "S2": "York", "S3": "Hull"}
DAYS = 560
TEA = Node("product", "P1", "store", "S1")


def seasonal_sales():
    """Tea is past its peak, but still above its yearly mean. Milk sells 100 a day all year."""
    random = np.random.default_rng(0)
    season = np.exp(0.6 * np.cos(2 * np.pi * (np.arange(1 - DAYS, 1) + 65) / 365))
    tea = [series("P1", random.poisson(60 * season), store) for store in STORES]
    return pl.concat([*tea, *(series("P2", [100] * DAYS, store) for store in STORES)])


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """Leeds was shut on a listed day, York's file for one day never came, and Hull is three days late."""
    gaps = ((STORE == "S1") & (day(-20) == DATE)) | ((STORE == "S2") & (day(-4) == DATE))
    root = write_project(
        tmp_path_factory.mktemp("truth"),
        config=QUICK,
        sales=seasonal_sales().filter(~gaps, (STORE != "S3") | (day(-3) >= DATE)),
        stores=pl.DataFrame({"store": list(STORES), "name": list(STORES.values()), "region": "north"}),
        products="product,name,category,brand\nP1,Green tea,drinks,Leaf\nP2,Milk,dairy,Hill\n",
        prices=f"date,product,price\n{day(-DAYS)},P1,3\n{day(-DAYS)},P2,2\n",
        closures=f"date,store\n{day(-20)},S1\n",
        overrides=f"start,end,product,brand,store,factor\n{day(1)},{day(1)},P1,,S1,1.1\n{day(2)},{day(2)},,Leaf,,0.9\n",
    )
    for as_of in (day(-2), None):
        shelfcast.run(root, direct=True, as_of=as_of)
    return root


@pytest.fixture(scope="module")
def client(root):
    with monitor_of(root) as found:
        yield found


def words(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def table(page, name):
    """The cells of each row, by its first."""
    body = re.search(rf'aria-label="{name}">.*?<tbody>(.*?)</tbody>', page.text, re.DOTALL)[1]
    rows = [list(map(words, re.findall(r"<t[dh]\b.*?</t[dh]>", row, re.DOTALL))) for row in body.split("</tr>")[:-1]]
    return {first: rest for first, *rest in rows}


def number(text):
    return float(text.replace("−", "-").replace(",", "").rstrip("%"))


@pytest.mark.parametrize(("store", "gap"), [("S1", "Closed"), ("S2", "No sales received"), ("S3", "Late file")])
def test_only_a_listed_closure_is_called_closed(client, store, gap):
    page = client.get(Node(store_level="store", store_node=store).url("/explore", history="all")).text
    assert [label for label in ("Closed", "No sales received", "Late file") if label in page] == [gap]


def test_the_data_page_counts_each_kind_of_gap(client):
    page = client.get("/data")
    assert "Closed days No sales received days Late file days" in words(page.text)
    counts = {store: cells[:4] for store, cells in table(page, "Completeness by store").items()}
    assert counts == {
        "Hull S3": ["53", "0", "0", "3"],
        "York S2": ["55", "0", "1", "0"],
        "Leeds S1": ["55", "1", "0", "0"],
    }


def test_sales_that_never_came_do_not_pass_for_growth(client):
    """Over all that was received, York would be up by 17%, Hull by 75% and the chain by 24%."""
    milk = client.get(Node("product", "P2", "region", "north").url("/explore"))
    changes = [number(cells[-1]) for cells in table(milk, "By store").values()]
    changes.append(number(re.search(r"Change (\S+%) In units", words(milk.text))[1]))
    assert changes == pytest.approx([0] * 4, abs=2)
    tonight = re.search(r"(\S+%) on the last 7 days, where sales were received", words(client.get("/").text))
    assert number(tonight[1]) == pytest.approx(0, abs=7)


def test_the_season_has_one_sign_in_the_parts_the_effects_and_the_api(client):
    page = client.get(TEA.url("/why"))
    units, share, *_ = table(page, "The parts")["Season"]
    _, average, _ = table(page, "Driver effects")["Season"]
    assert number(units) < 0 and number(average) == pytest.approx(number(share), abs=1.5)
    causes = client.get("/api/v1/explanation", params={"product": "P1", "store": "S1"}).json()["causes"]
    assert max(cause["factor"] for cause in causes if cause["part"] == "season") < 1


def test_the_apis_effects_are_the_stored_ones_whose_season_is_against_the_whole_year(client, root):
    effects = client.get("/api/v1/explanation", params={"product": "P1", "store": "S1"}).json()["effects"]
    stored = shelfcast.sql(
        """SELECT 'group' AS scope, driver, date::VARCHAR AS date, factor FROM calendar_effects
        WHERE product_node = 'drinks' AND store_node = 'S1' ORDER BY ALL""",
        root,
    )
    assert effects == stored.to_dicts()
    assert stored.filter(driver="season")["factor"].min() > 1


def test_effects_are_the_factors_that_the_parts_were_made_from():
    factors = {"season": np.array([[0.8, 0.7, 0.9]]), "price": np.array([[1, 2.5, 1]])}
    trading = np.array([[1, 0.5, 0]])
    mean = 40 * factors["season"] * factors["price"] * trading
    split = split_into_parts(mean, np.ones((1, 3)), trading, {name: np.log(own) for name, own in factors.items()})
    split["unplanned promotions"] = mean * [[0.1, 0, 0]]
    price, season, unplanned = effects_of({part: dict(enumerate(units[0])) for part, units in split.items()}, range(3))
    assert unplanned.changes == pytest.approx({0: 0.1, 1: 0}, abs=1e-4)
    assert price.changes == pytest.approx({0: 0, 1: 1.5}, abs=1e-4)
    assert season.changes == pytest.approx({0: -0.2, 1: -0.3}, abs=1e-4)


def test_a_worst_groups_revenue_is_that_of_the_units_beside_it(client):
    groups = table(client.get("/accuracy"), "Worst groups")
    for group, price in (("drinks", 3), ("dairy", 2)):
        store, days, _, revenue, sold, *_ = groups[group]
        assert store in ("Leeds S1", "York S2") and days == "2"
        assert number(revenue) == price * number(sold)


def test_stores_and_products_are_shown_by_name_and_id(client):
    for path in ("/explore", "/why", "/what-if", "/inspect"):
        assert "<h1>Green tea (P1) · Leeds (S1)</h1>" in client.get(TEA.url(path)).text
    why = words(client.get("/why").text)
    assert "Milk P2 York S2" in why and "Green tea P1 Leeds S1 × 1.10" in why
    assert "York (S2)" in client.get("/profiles", params={"store": "S2"}).text
    assert "Store Hull (S3) has sent no sales" in client.get("/").text
    header, *_, last = client.get(TEA.url("/explore.csv")).text.splitlines()
    assert header.endswith(",product_name,store_name") and last.endswith(",Green tea,Leeds")


def test_an_override_on_a_group_outside_the_hierarchy_is_listed_where_it_acts(client):
    tea = client.get(TEA.url("/why"))
    assert [cells[0] for cells in table(tea, "Overrides").values()] == ["Green tea P1", "Leaf"]
    assert "product_node=Leaf" not in tea.text
    assert "No override touches" in client.get(Node("product", "P2").url("/why")).text


def test_a_search_keeps_the_tab_and_the_dates(client, browser):  # noqa: F811
    page = browser.new_page()
    page.goto(str(client.base_url.join(TEA.url("/why", first=str(day(2)), last=str(day(3))))))
    for text in ("nothing like it", "milk"):
        page.get_by_role("searchbox").fill(text)
        with page.expect_navigation():
            page.get_by_role("button", name="Search").click()
    page.get_by_role("link", name="Milk").click()
    page.wait_for_url("**/why?*")
    assert page.inner_text("h1") == "Milk (P2) · Leeds (S1)"
    assert page.inner_text(".lead").startswith("From 2 Jul 2024 to 3 Jul 2024")
    page.locator(".tabs").get_by_role("link", name="What if").click()
    page.wait_for_url("**/what-if?*")
    assert page.get_by_label("From", exact=True).input_value() == str(day(2))
    page.close()
    assert client.get("/search", params={"q": "milk", "view": "/elsewhere"}).status_code in (400, 422)


def test_a_legend_takes_no_room_from_its_chart_on_a_phone(client, browser):  # noqa: F811
    heights = []
    for width in (1200, 390):
        page = browser.new_page(viewport={"width": width, "height": 800})
        page.goto(str(client.base_url.join("/explore")))
        heights.append(page.locator("figure.chart[data-drawn] .nsewdrag").first.bounding_box()["height"])
        page.close()
    assert heights[1] > 0.9 * heights[0]


def test_a_lost_week_and_a_late_one_are_no_growth_in_a_weekly_project(make_project):
    sales = pl.concat(series("P1", [700] * 30, store, step=7) for store in STORES)
    gaps = ((STORE == "S2") & (day(-7) == DATE)) | ((STORE == "S3") & (day(0) == DATE))
    root = make_project(
        sales=sales.filter(~gaps), config=QUICK.replace("horizon = 7", 'frequency = "week"\nhorizon = 4')
    )
    shelfcast.run(root, direct=True)
    with monitor_of(root) as weekly:
        tonight = words(weekly.get("/").text)
    assert "units 0.0% on the last 4 weeks" in tonight
    assert f"Store S2: no sales received for the week of {day(-7)}." in tonight


def test_a_groups_parts_are_those_of_its_present_products_also_in_the_run_before(make_project):
    products = "product,category\nP1,tea\nP2,tea\nP3,tea\nP4,milk\nP5,milk\nP6,milk\n"
    root = make_project(config=QUICK, products=products)
    shelfcast.run(root, direct=True, as_of=day(-1))
    (root / "data/products.csv").write_text(products.replace("P4,milk", "P4,tea"))
    shelfcast.run(root, direct=True)
    for node, members in ((Node("category", "tea", "all", "all"), "P4"), (Node("all", "all", "all", "all"), "P6")):
        with open_published(root) as published:
            reasons = read_reasons(published, node, range(7))
        for view, parts in (("forecast_parts", reasons.parts), ("earlier_parts", reasons.earlier)):
            query = f"SELECT date, sum(units) FROM {view} WHERE part = 'weekday' AND product <= '{members}' GROUP BY 1"
            shown = {day(1 + period): units for period, units in parts["weekday"].items()}
            assert shown == pytest.approx(dict(shelfcast.sql(query, root).rows()))
