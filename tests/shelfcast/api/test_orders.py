"""`orders` and `backtest --orders`, as commands and in Python, on simulated sales."""

import fastexcel
import polars as pl
import pytest

import shelfcast
from tests.projects import series, simulated_sales, write_project

CONFIG = '[models]\nuse = ["moving_average"]\nroutes = ["store_group"]\n[orders]\nlead_time = 2\nreview = 7\n'
LONG = "A/B: a supplier with a very long name"


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    names = ["007", "=1+1", "P3", "P4", "full"]
    root = write_project(
        tmp_path_factory.mktemp("orders"),
        config=CONFIG,
        sales=pl.concat(series(name, [10] * 120) for name in names),
        inventory=pl.DataFrame({"store": "S1", "product": names, "on_hand": [30, 40, 50, 60, 2000]}),
        supply=pl.DataFrame({"product": names, "supplier": [LONG, LONG + "r", "[bold]", None, LONG], "unit_cost": 2}),
    )
    shelfcast.run(root, direct=True)
    return root


def test_orders_come_by_supplier_with_the_worst_exceptions(root, cli):
    assert shelfcast.orders(root).select("product", "units").rows() == [
        ("007", 60),
        ("=1+1", 50),
        ("P3", 40),
        ("P4", 30),
    ]
    assert shelfcast.orders(root, supplier=LONG, zeros=True)["product"].to_list() == ["007", "full"]
    shown = cli("orders", "-C", root)
    assert shown.returncode == 0 and "may be out of date" in shown.stderr
    for words in ("[bold]: 40 units in 1 line, costing 80.00", "No supplier: 30 units", "overstock"):
        assert words in shown.stdout
    with pytest.raises(shelfcast.InputError, match="O'Neil"):
        shelfcast.orders(root, supplier="O'Neil; {x}")


def test_files_keep_text_as_text_and_a_workbook_has_a_sheet_for_each_supplier(root, tmp_path):
    assert [shelfcast.orders(root, output=tmp_path / f"tonight.{kind}") for kind in ("csv", "parquet", "xlsx")] == [
        4
    ] * 3
    assert pl.read_parquet(tmp_path / "tonight.parquet").equals(shelfcast.orders(root))
    assert ",'=1+1," in (tmp_path / "tonight.csv").read_text()
    book = fastexcel.read_excel(tmp_path / "tonight.xlsx")
    sheets = [book.load_sheet(name).to_polars().select("product", "units").rows() for name in book.sheet_names]
    assert sheets == [[("007", 60)], [("=1+1", 50)], [("P3", 40)], [("P4", 30)]]
    assert book.sheet_names[2:] == ["bold", "No supplier"]


def test_with_no_stock_the_command_says_what_to_add(make_project, known_forecast, cli):
    shelfcast.run(root := make_project(), direct=True)
    shown = cli("orders", "-C", root)
    assert shown.returncode == 0 and "inventory.csv" in shown.stdout


def test_a_replay_of_certain_sales_by_arithmetic(root):
    ours, plain, *_ = shelfcast.backtest(root, origins=1, orders=True).iter_rows(named=True)
    # 26 days from the first delivery; a week's stock falls from 60 to 0.
    assert (ours["demand"], ours["lost"], ours["waste"], plain["lost"]) == (5 * 260, 0, 0, 0)
    assert ours["stock"] == pytest.approx(plain["stock"]) == pytest.approx(5 * (3 * 210 + 200) / 26)


def test_knowing_the_week_saves_stock_against_the_plain_rule(make_project, cli):
    sales = simulated_sales().with_columns(units=pl.col("units") * (1 + 4 * (pl.col("date").dt.weekday() == 6)))
    config = '[forecast]\nhorizon = 14\n[models]\nuse = ["sarimax"]\nroutes = ["store_group"]\n[orders]\nlead_time = 1'
    shown = cli("backtest", "--orders", "--origins", 2, "-C", make_project(sales=sales, config=config))
    assert "cover, same service" in shown.stdout, shown.stderr
    assert int(shown.stdout.partition("holds ")[2].partition("% less stock")[0]) > 30
