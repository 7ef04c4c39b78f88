"""`what_if` beside real runs on the same plan, on a simulated shop whose prices, promotions and weather matter."""

import re
import shutil
import warnings

import numpy as np
import polars as pl
import pytest

import shelfcast
from shelfcast.cli import main
from shelfcast.config import load_project
from shelfcast.flows.delivery.publish import exclusive_database
from shelfcast.flows.what_if.notes import against_price, rising_with_price
from shelfcast.models.routes.model import DemandModel
from tests.projects import day, write_project

DAYS, HORIZON, STORES, PRODUCTS = 240, 14, 3, 8
CONFIG = f"""
forecast.horizon = {HORIZON}
forecast.planned_until = 12
hierarchy.product = ["category"]
hierarchy.store = ["region"]
"""
PLANS = {
    "prices": pl.DataFrame({"date": [day(3), day(10)], "product": "P1", "price": [1.5, 2.0]}),
    "promotions": pl.DataFrame({"start": [day(2)], "end": day(6), "store": "S2", "product": "P3", "kind": "leaflet"}),
    "events": pl.DataFrame({"date": [day(5)], "event": "Fair"}),
    "drivers": pl.DataFrame({"date": [day(4), day(5)], "heat": [28.0, 29.0]}),
}
STOCK = [("S1", "P1", 20), ("S2", "P1", 560), ("S3", "P1", 2000), ("S1", "P2", 900), ("S2", "P3", 0), ("S2", "P5", 0)]
ORDERS = "SELECT store, product, units, cost FROM orders ORDER BY store, product"


def write_shop(root):
    """P1 and P3 go on offer in turn, at the others' cost. P2's price never changes, and P4 likes the heat.

    P1 sells 30 a day at 2.00 and 60 at 1.50, an elasticity of -2.41. It costs 1.20, and ends on day 12, as does P2.
    """
    random, back = np.random.default_rng(0), np.arange(1 - DAYS, 1)
    dates = pl.Series([day(int(at)) for at in back])
    cut, leaflet, fair = (back + 3) // 7 % 5 == 1, (back + 3) // 7 % 5 == 3, back % 37 == 20
    heat = random.uniform(10, 30, DAYS + HORIZON).round()
    rate = np.full((DAYS, STORES, PRODUCTS), 30.0) * np.where(fair, 1.8, 1)[:, None, None]
    rate[cut, :, 0] *= 2
    rate[leaflet, :, 2] *= 2.5
    rate[cut | leaflet, :, 4::2] *= 0.8
    rate[:, :, 3] *= np.exp(0.03 * (heat[:DAYS, None] - 20))
    at, store, product = np.indices(rate.shape).reshape(3, -1)
    ids = {"store": [f"S{place + 1}" for place in store], "product": [f"P{place + 1}" for place in product]}
    steady = pl.DataFrame({"date": dates[0], "product": [f"P{place}" for place in range(2, 8)], "price": 3.0})
    return write_project(
        root,
        CONFIG,
        sales=pl.DataFrame({"date": dates.gather(at), **ids, "units": random.poisson(rate).ravel()}),
        prices=pl.concat([pl.DataFrame({"date": dates, "product": "P1", "price": np.where(cut, 1.5, 2.0)}), steady]),
        promotions=pl.DataFrame({"start": dates, "end": dates, "product": "P3", "kind": "leaflet"}).filter(leaflet),
        events=pl.DataFrame({"date": dates.filter(fair), "event": "Fair"}),
        drivers=pl.DataFrame({"date": [day(at) for at in range(1 - DAYS, HORIZON + 1)], "heat": heat}),
        overrides=pl.DataFrame({"start": [day(1)], "end": day(4), "product": "P1", "factor": 1.2, "reason": "Radio"}),
        assortment=pl.DataFrame({"product": ["P1", "P2"], "end": day(12)}),
        supply="product,unit_cost,pack,lead_time,review\n,,,1,5\nP1,1.2,6,,\nP2,1,,,\nP3,2,,,\nP5,2,,,\n",
        inventory=pl.DataFrame(STOCK, ["store", "product", "on_hand"], orient="row"),
    )


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    root = write_shop(tmp_path_factory.mktemp("what_if") / "shop")
    assert "direct_untrained" not in [alert.kind for alert in shelfcast.run(root, direct=True).alerts]
    return root


@pytest.fixture(scope="module")
def busy_shop(tmp_path_factory):
    """P1 has a planned deal at 1.50 from day 6 to 8, and a planner has fixed its units in S1."""
    root = write_shop(tmp_path_factory.mktemp("what_if") / "busy")
    with (root / "data" / "prices.csv").open("a") as prices:
        prices.write(f"{day(6)},P1,1.5\n{day(9)},P1,2.0\n")
    (root / "data" / "overrides.csv").write_text(f"start,end,product,store,units\n{day(1)},{day(4)},P1,S1,100\n")
    shelfcast.run(root, direct=True)
    return root


def published(root):
    return shelfcast.sql("SELECT date, store, product, mean FROM forecast ORDER BY store, product, date", root)


def real_run(root, folder, **tables):
    copy = shutil.copytree(root, folder / "real")
    for name, rows in tables.items():
        path = copy / "data" / f"{name}.csv"
        pl.concat([pl.read_csv(path, try_parse_dates=True), rows], how="diagonal_relaxed").write_csv(path)
    shelfcast.run(copy, direct=True)
    return published(copy)["mean"].to_numpy()


def notes(root, ask=shelfcast.what_if, **arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rows = ask(root, **arguments)
    return rows, "\n".join(str(note.message) for note in caught if note.category is shelfcast.AlertWarning)


def growth(rows, product, first, last):
    own = rows.filter(pl.col("date").is_between(day(first), day(last)), product=product)
    return own["mean"].sum() / own["base"].sum()


def test_prices_promotions_and_drivers_agree_with_a_real_run_without_a_fit(shop, tmp_path, monkeypatch):
    tables = {name: rows for name, rows in PLANS.items() if name != "events"}
    with monkeypatch.context() as patch:
        patch.delattr(DemandModel, "fit")
        rows, said = notes(shop, **tables)
    assert rows.columns == ["date", "store", "product", "base", "mean"]
    assert rows.select("date", "store", "product", mean="base").equals(published(shop))
    assert rows["mean"].to_list() == real_run(shop, tmp_path, **tables).tolist()
    assert growth(rows, "P1", 3, 9) == pytest.approx(2, rel=0.15)
    assert growth(rows, "P5", 3, 9) < 0.9
    assert said == ""

    orders = notes(shop, shelfcast.compare_plan, **tables)[0].orders
    assert orders.select("store", "product", "units", "cost").equals(shelfcast.sql(ORDERS, tmp_path / "real"))
    assert orders.select("store", "product", units="base_units", cost="base_cost").equals(shelfcast.sql(ORDERS, shop))
    undone = pl.DataFrame({"date": [day(3)], "end": day(9), "product": "P1", "price": 2.0})
    back, said = notes(tmp_path / "real", shelfcast.compare_plan, prices=undone)
    assert "takes the place of a planned cut of P1" in said and back.orders["units"][0] < orders["units"][0]
    assert np.sign(orders["units"] - orders["base_units"]).to_list() == [1, 0, 0, 1, -1, 0]


def test_margin_is_units_times_the_price_less_the_cost(shop):
    """For a week in S1, about 216 units that bring 0.80 each become twice as many that bring 0.30."""
    week = pl.DataFrame({"date": [day(3)], "end": day(9), "store": "S1", "product": "P1", "price": 1.5})
    found, said = notes(shop, shelfcast.compare_plan, prices=week)
    own, rivals, together = found.totals.to_dicts()
    rows = found.details.filter("planned")
    assert rows["price"].to_list() == [2] * 2 + [1.5] * 7 + [2] * 5
    assert own["base_margin"] == pytest.approx(0.8 * rows["base_units"].sum())
    assert own["margin"] == pytest.approx(0.8 * rows["units"].sum() - 0.5 * rows["units"][2:9].sum())
    assert own["margin"] == pytest.approx(rows["margin"].sum())
    assert own["margin_change_low"] < 0.3 * 2 * 222 - 0.8 * 222 < own["margin_change_high"] < 0
    assert own["margin_low"] < own["margin"] < own["margin_high"]
    assert own["order_units"] % 6 == 0 and own["order_cost"] == pytest.approx(1.2 * own["order_units"])
    assert together["margin_change"] == pytest.approx(own["margin_change"] + rivals["margin_change"])
    assert rivals["order_units"] is None
    assert (
        said == "no_unit_cost: Margin leaves out the pairs that have no price, or no unit_cost in supply: those of P7."
    )


def test_promotions_that_nobody_has_planned_earn_no_margin(shop):
    """The plan ends on day 12. P3 brings 1.00 a unit, and has a leaflet in one week of five."""
    found, said = notes(shop, shelfcast.compare_plan, promotions=PLANS["promotions"])
    own = found.totals.row(0, named=True)
    tonight = published(shop).filter(store="S2", product="P3")["mean"].sum()
    assert own["base_units"] + own["base_unplanned_units"] == pytest.approx(tonight)
    assert own["base_unplanned_units"] == pytest.approx(2 * 30 * 1.5 / 5, rel=0.35)
    assert own["base_margin"] == pytest.approx(own["base_units"])
    assert f"From {day(13)}, the published forecast also expects the usual promotions" in said


def test_the_interval_is_wider_for_an_elasticity_that_is_only_assumed(shop):
    def width(product, price):
        cut = pl.DataFrame({"date": [day(5)], "end": day(9), "product": product, "price": price})
        own = notes(shop, shelfcast.compare_plan, prices=cut)[0].totals.row(0, named=True)
        return (own["units_high"] - own["units_low"]) / own["base_units"]

    assert width("P2", 0.75 * 3) > 1.5 * width("P1", 0.75 * 2)


def test_a_curve_spans_the_prices_seen_and_agrees_with_what_if(shop):
    span = {"product": "P1", "store": "S1", "start": day(3), "end": str(day(9))}
    curve, _ = notes(shop, shelfcast.price_curve, **span, points=3)
    assert curve["price"].to_list() == [1.5, 1.75, 2]
    assert curve["units"].is_sorted(descending=True)
    assert curve["margin_change"][-1] == 0
    week = pl.DataFrame({"date": [day(3)], "end": day(9), "store": "S1", "product": "P1", "price": 1.75})
    totals = notes(shop, shelfcast.compare_plan, prices=week)[0].totals
    shared = [name for name in curve.columns if name in totals.columns]
    assert curve.select(shared).row(1) == totals.select(shared).row(0)
    assert curve["rivals_margin_change"][1] == pytest.approx(totals["margin_change"][1])


@pytest.mark.parametrize(("product", "reason"), [("P2", "holds no change of price"), ("P8", "has no price here")])
def test_there_is_no_curve_without_evidence(shop, product, reason):
    curve, said = notes(shop, shelfcast.price_curve, product=product)
    assert curve.is_empty() and reason in said


def test_the_smallest_markdown_clears_the_stock_and_a_cent_more_does_not(shop):
    """S2 would sell 384 by the end. For 560, the price must fall to 2 x (384 / 560) ^ (1 / 2.41) = 1.71."""
    rows = shelfcast.markdown(shop)
    assert rows["verdict"].to_list() == ["clears as planned", "markdown", "none clears", "no evidence"]
    found = rows.row(1, named=True)
    assert found["price"] == pytest.approx(1.71, abs=0.06)
    assert found["markdown"] == pytest.approx(1 - found["price"] / 2)
    assert rows.select("price", "lowest_price").row(2) == (None, 1.5)
    assert rows["left"][2] == pytest.approx(2000 - 2 * 384, rel=0.06)

    def sold_at(price):
        plan = pl.DataFrame({"date": [day(1)], "end": day(12), "store": "S2", "product": "P1", "price": price})
        return notes(shop, prices=plan)[0].filter(store="S2", product="P1")["mean"].sum()

    assert sold_at(found["price"]) >= 560 > sold_at(found["price"] + 0.01)
    assert "no `end` is to come" in notes(shop, shelfcast.markdown, product="P3")[1]


def test_a_markdown_keeps_a_planned_price_that_is_lower(busy_shop):
    found = shelfcast.markdown(busy_shop, product="P1", store="S2").row(0, named=True)
    assert 1.5 < found["price"] < 2
    spans = {"date": [day(1), day(9)], "end": [day(5), day(12)], "store": "S2", "product": "P1"}
    details = notes(busy_shop, shelfcast.compare_plan, prices=pl.DataFrame(spans | {"price": found["price"]}))[
        0
    ].details
    assert found["units"] == pytest.approx(details.filter("planned")["units"].sum())


def test_an_override_in_units_is_named_where_it_holds_a_plan_back(busy_shop):
    def said(first, store):
        cut = pl.DataFrame({"date": [day(first)], "end": day(first), "store": store, "product": "P1", "price": 1.5})
        return notes(busy_shop, prices=cut)[1]

    note = f"An override fixes the total units of P1 in S1 from {day(1)} to {day(4)}"
    assert note in said(2, "S1")
    assert note in notes(busy_shop, shelfcast.price_curve, product="P1", end=day(2), points=2)[1]
    assert note not in said(11, "S1") + said(2, "S2")


def test_the_commands_print_a_curve_and_a_markdown(shop, tmp_path, capsys):
    span = ["--start", str(day(3)), "--end", str(day(9)), "--points", "2", "--html", str(tmp_path / "curve.html")]
    for arguments in (["price-curve", "--product", "P1", "--store", "north", *span], ["markdown", "--store", "S3"]):
        with pytest.raises(SystemExit, match="0"):
            main([*arguments, "-C", str(shop)])
    said = capsys.readouterr().out
    assert "None of these prices earns more margin than tonight's plan" in said
    assert re.search(r"P1 +S3 +None does: 1,2\d\d left at 1.50", said)
    assert (tmp_path / "curve.html").read_text(encoding="utf-8").count('<figure class="chart"') >= 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"product": "food"}, 'no product "food". Give one product'),
        ({"store": "S9"}, 'no store or group of stores "S9"'),
        ({"start": "soon"}, 'start is "soon", but must be a date'),
        ({"end": day(99)}, "Give dates in order, from 2024-07-01 to 2024-07-14"),
        ({"promotion": "radio"}, "Give one of: leaflet"),
        ({"points": 1}, "must be from 2 to"),
        ({"points": "3"}, "points is '3'.*whole number"),
        ({"html": "."}, "it is a folder"),
    ],
)
def test_a_curve_refuses_mistakes(shop, arguments, message):
    with pytest.raises(shelfcast.InputError, match=message):
        shelfcast.price_curve(shop, **{"product": "P1"} | arguments)


def test_an_event_and_a_changed_history_are_fitted_as_a_run_fits_them(shop, tmp_path):
    earlier = PLANS["promotions"].with_columns(start=day(-3))
    rows, said = notes(shop, events=PLANS["events"], promotions=earlier)
    assert rows["mean"].to_list() == real_run(shop, tmp_path, events=PLANS["events"], promotions=earlier).tolist()
    assert growth(rows, "P2", 5, 5) == pytest.approx(1.8, rel=0.15)
    assert "Rows of promotions reach into the history" in said


def test_a_new_kind_of_promotion_is_learnt_from_its_past_rows(shop):
    """P2 sold no more on the days of its posters, where the assumed effect would be +10%."""
    past = [day(back) for back in range(-200, 0, 9)]
    posters = pl.DataFrame({"start": [*past, day(5)], "end": [*past, day(5)], "product": "P2", "kind": "poster"})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assumed = shelfcast.what_if(shop, promotions=posters.tail(1)).filter(product="P2", date=day(5))
        learnt = shelfcast.what_if(shop, promotions=posters).filter(product="P2", date=day(5))
    assert assumed["mean"].sum() / assumed["base"].sum() > 1.08
    assert learnt["mean"].sum() / learnt["base"].sum() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("table", "changes", "note"),
    [
        ("prices", {"price": 0.5}, "outside those seen, so its effect is a guess, and may be understated: P1 at 0.5"),
        ("prices", {"product": pl.lit("P2")}, "no evidence for the effect of a price on P2"),
        ("prices", {"product": pl.lit("P8")}, "no price, and so no evidence for the effect of one, for P8"),
        ("prices", {"product": pl.Series(["P1", "P99"])}, 'has no product "P99", so those rows'),
        ("prices", {"price": pl.Series([1.5, 0])}, f"0 or empty counts as none: P1 on {day(10)}"),
        ("prices", {"date": day(99)}, "begin after the forecast's last day"),
        ("promotions", {"kind": pl.lit("radio")}, 'no evidence for the effect of a promotion of the kind "radio"'),
        ("promotions", {"product": pl.lit("P2")}, 'no evidence for the effect of "leaflet" on P2'),
        ("events", {"event": pl.lit("Derby")}, 'no evidence for the effect of the event "Derby"'),
        ("drivers", {"heat": 45}, "heat at 45 (seen: 10 to 30)"),
        ("drivers", {"snow": 1}, 'no evidence for the effect of the driver "snow"'),
    ],
)
def test_it_says_where_the_history_cannot_answer(shop, table, changes, note):
    assert note in notes(shop, **{table: PLANS[table].with_columns(**changes)})[1]


def test_a_forecast_that_moves_with_the_price_is_called_doubtful():
    rows = pl.DataFrame({"product": ["sound", "odd", "same price"], "price": [1.0, 1, 2], "units": [12.0, 9, 9]})
    [note] = against_price(rows.with_columns(base_units=10.0, base_price=2.0))
    assert "sells more of odd:" in note.message


def test_a_curve_that_turns_upward_is_called_doubtful():
    curve = pl.DataFrame({"price": [1.0, 2, 3, 4], "units": [120.0, 100, 100.5, 103]})
    assert rising_with_price(curve[:3]) == []
    assert "More sells at 4.00" in rising_with_price(curve)[0].message


def test_the_projects_own_files_change_nothing(shop):
    rows, said = notes(shop, **{name: shop / "data" / f"{name}.csv" for name in PLANS})
    assert rows["mean"].equals(rows["base"])
    assert said.startswith("no_change: The forecast stays as it is: its rows are in the plan already")


def test_the_published_price_path_changes_nothing(shop):
    rows, said = notes(shop, prices=shelfcast.sql("SELECT date, store, product, price FROM price_path", shop))
    assert rows["mean"].equals(rows["base"])
    assert "these are the prices that it assumes already" in said


def test_the_command_sums_up_while_a_night_holds_the_project_and_stores_nothing(shop, tmp_path, cli):
    path, output = tmp_path / "plan.csv", tmp_path / "both.csv"
    path.write_text(f"Date;Product;Price\r\n{day(1):%Y-%m-%d};P1;1,50\r\n", encoding="utf-16")
    with exclusive_database(load_project(shop)):
        before = {file: file.stat().st_mtime_ns for file in shop.rglob("*")}
        done = cli("what-if", "-C", shop, "--prices", path, "--output", output)
        assert {file: file.stat().st_mtime_ns for file in shop.rglob("*")} == before
    assert done.returncode == 0, done.stderr
    rows = pl.read_csv(output)
    own, rest = rows.filter(product="P1"), rows.filter(pl.col("product").is_in(["P3", "P5", "P7"]))
    planned = notes(shop, shelfcast.compare_plan, prices=path)[0].totals
    units, revenue = (
        {
            line[:26].strip(): [float(cell.replace(",", "")) for cell in line[26:].split() if "%" not in cell]
            for line in lines[3:6]
        }
        for lines in (block.splitlines() for block in done.stdout.split("\n\n")[1:3])
    )
    for place, (label, pairs) in enumerate([("Products in the plan", own), ("The rest of their groups", rest)]):
        assert units[label][:2] == pytest.approx(planned.select("base_units", "units").row(place), abs=0.06)
        assert units[label][-2:] == pytest.approx([pairs["base"].sum(), pairs["mean"].sum()], abs=0.06)
    base, other = planned.select("base_units", "units").row(0)
    assert revenue["Products in the plan"][:2] == pytest.approx([2 * base, 1.5 * other], abs=0.1)


def test_a_first_price_and_a_first_promotion_get_an_assumed_effect(make_project):
    shelfcast.run(root := make_project(), direct=True)
    rows, said = notes(root, prices=PLANS["prices"], promotions=PLANS["promotions"])
    assert growth(rows.filter(store="S2"), "P3", 2, 6) == pytest.approx(np.exp(0.15), rel=0.04), (
        "less what P1's cut takes"
    )
    assert "holds no price" in said and "so a small one is assumed" in said

    for _ in range(2):
        shelfcast.run(root, direct=True)
    assert sorted(path.parent.name for path in root.glob("state/runs/*/basis")) == ["2", "3"]
    (root / "state" / "runs" / "3" / "basis" / "night.zip").write_bytes(b"cut")
    with pytest.raises(shelfcast.InputError, match=r"cannot be read.*shelfcast run"):
        shelfcast.what_if(root, prices=PLANS["prices"])
    shelfcast.rollback(root)
    assert notes(root, prices=PLANS["prices"])[0]["base"].equals(published(root)["mean"])


def test_mistakes_are_refused_with_their_place(shop, released, make_project, tmp_path):
    (path := tmp_path / "plan.csv").write_text(f"date,product,price\n{day(1)},P1,1\n{day(2)},P1,cheap\n")
    for root, tables, message in [
        (shop, {}, "give prices, promotions, events or drivers"),
        (shop, {"prices": path}, 'plan.csv, line 3: price "cheap" is not a number'),
        (shop, {"prices": tmp_path / "none.csv"}, "none.csv cannot be read"),
        (shop, {"promotions": path}, "start"),
        (shop, {"prices": PLANS["prices"].clear()}, "has no rows"),
        (shop, {"prices": PLANS["prices"].with_columns(price=0)}, "Give a price above zero"),
        (shop, {"prices": PLANS["prices"].with_columns(store=pl.lit("S9"))}, 'no store "S9", so no row'),
        (make_project("unrun"), {"prices": PLANS["prices"]}, "shelfcast run"),
        (released, {"prices": PLANS["prices"]}, "another release.*shelfcast run"),
    ]:
        with pytest.raises(shelfcast.InputError, match=message):
            shelfcast.what_if(root, **tables)


def test_the_papers_method_says_that_it_heeds_no_plan(make_project):
    shelfcast.run(root := make_project(config='models.method = "paper"'), direct=True)
    assert "the paper's method takes no account" in notes(root, shelfcast.price_curve, product="P1")[1]
    assert "the paper's method takes no account" in notes(root, promotions=PLANS["promotions"])[1]
