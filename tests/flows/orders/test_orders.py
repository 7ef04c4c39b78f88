"""Orders in whole runs, on simulated sales of a certain 10 a day. The origin is a Sunday."""

from types import SimpleNamespace

import polars as pl
import pytest

import shelfcast
from tests.projects import day, said, series, simulated_sales, write_project

QUICK = '[models]\nuse = ["moving_average"]\nroutes = ["store_group"]\n'
CONFIG = QUICK + "[orders]\nlead_time = 2\nreview = 7\n"


def case(units, stock=30, due=(), end=None, exception=None, **terms):
    """`stock` is a quantity or (quantity, last day) batches, and `due` has (day, quantity). Day 1 is the first."""
    stock = stock if isinstance(stock, list) else [(stock, None)]
    return SimpleNamespace(units=units, stock=stock, due=due, end=end, exception=exception, terms=terms)


CASES = {
    "plain": case(60),
    "20 arrive on day 2": case(40, due=[(2, 20)]),
    "100 arrive on day 20": case(60, due=[(20, 100)]),
    "60 arrive on day 8": case(40, due=[(8, 60)]),
    "40 were due yesterday": case(60, due=[(-1, 40)], exception=("overdue", 80)),
    "ends on day 5": case(20, end=5),
    "ends with stock": case(0, 400, end=4, exception=("overstock", 720)),
    "ends before its order comes": case(0, 40, due=[(40, 50)], end=4, exception=("overstock", 100)),
    "ends, so no display": case(20, end=5, display=24),
    "ends, so less display": case(70, end=10, display=24),
    "30 of 50 expired": case(70, [(20, None), (30, 0)], exception=("expired", 60)),
    "minimum, with 90": case(0, 90, pack=12, minimum=50),
    "minimum, with 80": case(60, 80, pack=12, minimum=50),
    "capacity": case(48, pack=24, capacity=75, exception=("shelf_too_small", 24)),
    "negative stock": case(50, -15, due=[(1, 40)]),
    "display": case(66, display=6),
    "two rows": case(60, [(12, None), (18, None)]),
    "empty shelf": case(70, 0, exception=("runs_out", 40)),
    "hold": case(0, hold="true", fixed=5),
    "fixed": case(7, fixed=7, pack=12),
    "not an order day": case(0, 50, order_days="Wed, Fri"),
    "order days": case(20, order_days="mon thu"),
    "delivery days": case(70, 40, delivery_days="fri-sat"),
    "one delivery for many orders": case(70, 40, delivery_days="Friday", review=1),
    "lead time 0": case(40, lead_time=0),
    "short life": case(20, shelf_life=3, exception=("short_shelf_life", 80)),
    "short life, with an order due": case(20, due=[(6, 30), (9, 10)], shelf_life=3),
    "a batch expires": case(60, [(100, 3)], unit_cost=1.5, exception=("will_expire", 105)),
    "far too much": case(0, 1000, exception=("overstock", 880)),
    "by cost": case(60, holding_cost=0.02, shortage_cost=1),
    "a large pack, by cost": case(240, pack=240, holding_cost=0.02, shortage_cost=1),
    "small order": case(60, supplier="Acme", unit_cost=1, minimum_value=100),
    "past the horizon": case(70, 400, lead_time=40),
}


def night(root, config=CONFIG, **tables):
    tables.setdefault("sales", series("P", [10] * 120))
    summary = shelfcast.run(write_project(root, config=config, **tables), direct=True)
    views = ("orders", "exceptions", "stock_projection")
    return SimpleNamespace(
        alerts=summary.alerts, root=root, **{name: shelfcast.sql(f"FROM {name}", root) for name in views}
    )


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    def table(rows):
        rows = [{"store": "S1", "product": name, **row} for name, own in CASES.items() for row in rows(own)]
        return pl.DataFrame(rows, infer_schema_length=None)

    return night(
        tmp_path_factory.mktemp("shop"),
        sales=pl.concat(series(name, [10] * 120) for name in [*CASES, "uncounted"]),
        config='[hierarchy]\nproduct = ["category"]\n'
        + CONFIG.replace("[orders]", 'group_level = "category"\n[orders]'),
        # Each in a group of its own, since an ended product's sales go to its group.
        products=table(lambda own: [{"end": own.end and day(own.end)}]).drop("store").with_columns(category="product"),
        prices=table(lambda own: [{"date": day(-200), "price": 2}]),
        inventory=table(
            lambda own: [{"on_hand": n, "expires": None if last is None else day(last)} for n, last in own.stock]
        ),
        open_orders=table(lambda own: [{"arrives": day(lead), "units": units} for lead, units in own.due]),
        supply=table(lambda own: [own.terms]),
    )


@pytest.mark.parametrize("name", CASES)
def test_the_cases_worked_by_hand(shop, name):
    assert shop.orders.filter(product=name)["units"].item() == CASES[name].units
    found = shop.exceptions.filter(product=name).select("kind", pl.col("value").round()).rows()
    assert found == ([CASES[name].exception] if CASES[name].exception else [])


def test_a_line_shows_its_sum_and_its_stock(shop):
    line = shop.orders.filter(product="20 arrive on day 2").row(0, named=True)
    assert (line["arrives"], line["next_delivery"]) == (day(3), day(10))
    numbers = [
        line[name] for name in ("demand", "safety_stock", "on_hand", "on_order", "packs", "stockout_risk", "waste")
    ]
    assert numbers == pytest.approx([90, 0, 30, 20, 40, 0, 0], abs=0.05)
    stock = shop.stock_projection.filter(product="20 arrive on day 2").sort("date").head(10)
    assert stock["on_hand"].to_list() == pytest.approx([20, 30, 60, 50, 40, 30, 20, 10, 0, 0], abs=0.2)
    assert stock["stockout_risk"].to_list() == pytest.approx([0] * 9 + [1], abs=0.05)
    assert shop.orders.filter(product="100 arrive on day 20")["on_order"].item() == 0
    assert shop.orders.filter(product="delivery days")["arrives"].item() == day(5)


def test_the_columns_of_every_line_add_up_to_what_is_needed(shop):
    c = pl.col
    wanted = c("demand") - c("lost_before") - c("past_shelf_life") + c("safety_stock") + c("display")
    usable = c("on_hand") + c("on_order") - c("expiring") - c("too_late")
    assert shop.orders["needed"].to_list() == pytest.approx(
        shop.orders.select((wanted - usable).clip(0)).to_series().to_list(), abs=0.1
    )
    raised = shop.orders.filter(reason="minimum")
    assert raised.select("product", "needed", "minimum", "units").rows() == [("minimum, with 80", 10, 50, 60)]


def test_the_risk_before_the_delivery_is_given_beside_that_after_it(shop):
    risks = shop.orders.filter(product="empty shelf").select("risk_before", "stockout_risk").row(0)
    assert risks == pytest.approx((1, 0), abs=0.05)


def test_what_is_doubtful_is_said(shop):
    assert "negative stock in S1" in said(shop, "negative_stock")
    assert "horizon to 47" in said(shop, "orders_past_horizon")
    assert "uncounted in S1" in said(shop, "no_stock_position") and "uncounted" not in shop.orders["product"]
    assert shop.exceptions.filter(product="uncounted")["kind"].item() == "no_stock_position"
    assert shop.exceptions.filter(kind="under_minimum").select("store", "supplier", "value").rows() == [
        ("S1", "Acme", 60)
    ]
    assert shop.exceptions.filter(product="far too much")["message"].item().startswith("1,000 units on hand")
    assert shop.exceptions["value"].is_sorted(descending=True)
    assert not said(shop, "unusual_orders")


def test_with_no_stock_position_there_are_no_orders_and_no_alerts(tmp_path):
    plain = night(tmp_path / "plain", QUICK)
    outages = night(tmp_path / "outages", stock=f"date,store,product,on_hand\n{day(-9)},S1,P,0", supply="pack\n6")
    assert outages.orders.is_empty() and outages.exceptions.is_empty() and plain.orders.is_empty()
    assert [alert.kind for alert in outages.alerts] == [alert.kind for alert in plain.alerts]


@pytest.mark.parametrize(
    ("table", "lead", "units", "alert"),
    [
        ("stock", 0, [60], None),
        ("stock", -1, [], "stale_inventory"),
        ("inventory", 0, [60], None),
        ("inventory", 1, [60], None),
        ("inventory", -1, [70], "stale_inventory"),
        ("inventory", -20, [], "stale_inventory"),
        ("inventory", 20, [], "early_inventory"),
    ],
)
def test_a_position_counts_by_its_date(tmp_path, table, lead, units, alert):
    older = f"{day(lead - 1)},S1,P,500\n" * (lead <= 0)
    found = night(tmp_path, **{table: f"date,store,product,on_hand\n{older}{day(lead)},S1,P,30\n"})
    assert found.orders["units"].to_list() == units
    assert [one.kind for one in found.alerts if "inventory" in one.kind] == ([alert] if alert else [])


def test_an_inventory_left_unchanged_alerts_and_orders_roll_back(tmp_path):
    first = night(tmp_path, sales=series("P", [10] * 120, last_day=day(-1)), inventory="store,product,on_hand\nS1,P,30")
    second = night(tmp_path, supply="pack\n50")
    assert not said(first, "stale_inventory") and "has not changed" in said(second, "stale_inventory")
    assert second.orders["units"].item() == 100
    shelfcast.rollback(tmp_path)
    assert shelfcast.sql("FROM orders", tmp_path).equals(first.orders)


def test_each_cell_comes_from_the_most_specific_row_and_a_rerun_is_the_same(tmp_path):
    sales = simulated_sales(stores=2, products=3)
    supply = "product,category,store,supplier,pack\n,,,Any,2\nP1,,S2,,7\nP1,,,Own,5\n,food,,Food,3\n,,S2,Local,\n"
    tables = {"sales": sales, "supply": supply, "inventory": sales.select("store", "product", on_hand=5).unique()}
    found = night(tmp_path, '[hierarchy]\nproduct = ["category"]\n' + CONFIG, **tables)
    terms = [("Own", 5), ("Own", 7), ("Any", 2), ("Local", None), ("Food", 3), ("Food", 3)]
    assert found.orders.sort("product", "store").select("supplier", "pack").rows() == terms
    shelfcast.run(tmp_path, direct=True)
    assert shelfcast.sql("FROM orders", tmp_path).equals(found.orders)


def test_with_no_lead_time_the_order_is_the_published_quantile(tmp_path):
    sales = simulated_sales()
    found = night(
        tmp_path,
        CONFIG.replace("= 2", "= 0"),
        sales=sales,
        inventory=sales.select("store", "product", on_hand=0).unique(),
    )
    totals = shelfcast.sql("FROM lead_time_demand WHERE periods = 7 ORDER BY product, store", tmp_path)
    # The published quantile of a small count is never narrower than Poisson's, while the policy's may be.
    assert found.orders["units"].to_list() == pytest.approx(totals["p95"].to_list(), abs=1, rel=0.03)


def test_a_launch_and_a_planned_peak_get_their_stock_and_a_closed_day_moves_the_delivery(tmp_path):
    found = night(
        tmp_path,
        sales=pl.concat([series("P", [10] * 120), series("old", [10] * 120)]),
        products=f"product,launch,end,replaces\nP,,,\nold,,{day(5)},\nnew,{day(6)},,old\n",
        overrides=f"start,end,product,factor\n{day(8)},{day(9)},P,3\n",
        closures=f"date\n{day(3)}\n",
        inventory="store,product,on_hand\nS1,P,30\nS1,new,0\nS1,stray,4\n",
    )
    lines = {row["product"]: row for row in found.orders.iter_rows(named=True)}
    assert (lines["P"]["arrives"], lines["P"]["units"]) == (day(4), pytest.approx(90, abs=2))
    assert 30 <= lines["new"]["units"] <= 70
    assert (lines["stray"]["units"], lines["stray"]["reason"]) == (0, "no forecast")


def test_fractions_and_weeks(tmp_path):
    found = night(
        tmp_path,
        '[forecast]\nfrequency = "week"\nhorizon = 8\n' + QUICK,
        sales=series("P", [2.5] * 60, step=7),
        inventory="store,product,on_hand\nS1,P,3.25\n",
        open_orders=f"store,product,arrives,units\nS1,P,{day(16)},2\nS1,P,{day(3)},9\n",
    )
    assert found.orders.select("arrives", "units", "packs").row(0) == (day(21), pytest.approx(2.25, abs=0.04), None)
    assert found.exceptions["kind"].to_list() == ["overdue"]


def test_one_fractional_sale_does_not_make_a_product_one_that_is_weighed(tmp_path):
    sales = pl.concat([series("tea", [3, 4, 2] * 20 + [3.11] + [3, 4, 2] * 20), series("cheese", [3.2, 4, 2.75] * 40)])
    found = night(tmp_path, sales=sales, inventory="store,product,on_hand\nS1,tea,6\nS1,cheese,6\n")
    [(_, cheese_packs), (tea_units, tea_packs)] = found.orders.select("units", "packs").rows()
    assert cheese_packs is None and tea_units == tea_packs == round(tea_units) > 0


def test_stock_that_has_stopped_selling_is_an_exception_but_a_slow_seller_is_not(tmp_path):
    sales = [series("P", [10] * 120), series("lost", [4] * 110 + [0] * 10), series("slow", ([1] + [0] * 14) * 8)]
    found = night(tmp_path, sales=pl.concat(sales), inventory="store,product,on_hand\nS1,lost,25\nS1,slow,2\n")
    assert found.exceptions.filter(kind="not_selling").select("product", "value").rows() == [("lost", 25)]


def test_a_level_shift_is_an_exception_and_the_order_follows_it(tmp_path):
    sales = simulated_sales(stores=3, products=4)
    shifted = (pl.col("product") == "P1") & (pl.col("date") > day(-21))
    sales = sales.with_columns(units=pl.col("units") * (1 + 3 * shifted))
    found = night(tmp_path, sales=sales, inventory=sales.select("store", "product", on_hand=0).unique())
    shift = found.exceptions.filter(kind="level_shift").row(0, named=True)
    lines = found.orders.filter(product="P1")
    assert (shift["store"], shift["product"]) == (None, "P1")
    assert shift["value"] == pytest.approx(0.75 * lines["demand"].sum(), rel=0.1)
    assert lines["units"].sum() > sales.filter(shifted)["units"].sum() / 3


@pytest.mark.parametrize("supply", ["fixed\n900", "capacity\n12"])
def test_the_audit_warns_of_a_total_far_from_what_will_sell(tmp_path, supply):
    found = night(tmp_path, supply=supply, inventory="store,product,on_hand\nS1,P,30")
    assert "where 90 will sell" in said(found, "unusual_orders")


@pytest.mark.parametrize("text", ["", "store,product,arrives,units\n"])
def test_open_orders_may_be_empty(tmp_path, text):
    assert night(tmp_path, open_orders=text, inventory="store,product,on_hand\nS1,P,30").orders["units"].item() == 60


def test_doubtful_rows_alert(tmp_path):
    found = night(
        tmp_path,
        inventory="store,product,on_hand\nS1,P,30",
        open_orders="store,product,arrives,units\n" + f"S1,P,{day(1)},5\n" * 2 + f"S1,0P,{day(1)},5\n",
        supply="product,pack,holding_cost\nP,2,1\nP,5,\nQ,1,\n",
    )
    assert found.orders["units"].item() == 50
    kinds = {"identical_open_orders", "unmatched_open_orders", "supply_conflict", "unmatched_supply", "one_cost"}
    assert kinds <= {alert.kind for alert in found.alerts}


@pytest.mark.parametrize(
    ("supply", "words"),
    [
        ("product,pack\nQ,6", 'product "Q"'),
        ("product,pack\n7,6", 'is it "007"?'),
        ("category,pack\n007,6", 'category "007"'),
    ],
)
def test_terms_that_match_nothing_are_warned_of(tmp_path, supply, words):
    tables = {"sales": series("007", [10] * 120), "products": "product,category\n007,Tea", "supply": supply}
    config = '[hierarchy]\nproduct = ["category"]\n' + CONFIG
    found = night(tmp_path, config, inventory="store,product,on_hand\nS1,007,30", **tables)
    [alert] = (alert for alert in found.alerts if alert.kind == "unmatched_supply")
    assert alert.severity == "warning" and words in alert.message


@pytest.mark.parametrize(
    ("table", "text", "words"),
    [
        ("supply", "product,pack\nP,0", "line 2: pack must be above 0"),
        ("supply", "product,service_level\nP,95", "write 0.95"),
        ("supply", "product,lead_time\nP,1.5", "whole number of periods"),
        ("supply", "product,order_days\nP,monthly", "mon wed fri"),
        ("open_orders", "store,product,arrives,units\nS1,P,2024-07-02,-5", "units is negative"),
    ],
)
def test_a_bad_row_is_named_with_its_cure(tmp_path, table, text, words):
    with pytest.raises(shelfcast.ShelfcastError, match=f"{table}.csv.*{words}"):
        night(tmp_path, **{table: text})
