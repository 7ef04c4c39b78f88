"""A row is a total only where the evidence says so, and whatever is passed over is reported."""

import pytest

SOLD = "SELECT product, sum(units) FROM sales GROUP BY ALL"
SALES = "date,store,product,units\n2024-06-30,S1,milk,1\n2024-06-30,S1,tea,1\n2024-06-30,S1,bread,1\n"


def said(report, severity):
    return " ".join(alert.message for alert in report.alerts if alert.severity == severity)


def sales_with(label, units):
    """Milk sells 2 and tea 3 on each of three days."""
    days = [f"2024-06-2{day},S1,milk,2\n2024-06-2{day},S1,tea,3\n" for day in range(3)]
    labelled = [f"2024-06-2{day},{label},{amount}\n" for day, amount in enumerate(units) if amount]
    return "date,store,product,units\n" + "".join(days + labelled)


@pytest.mark.parametrize(
    ("label", "units"),
    [("S1,Total", [5, 5, 5]), ("S1,TOTALE", [0, 0, 15]), ("Total,Total", [5, 5, 5]), ("Summe,", [5, 5, 9])],
)
def test_sums_among_the_sales_are_passed_over_and_reported(loader, label, units):
    report = loader.write("sales.csv", sales_with(label, units)).load()
    assert loader.rows(SOLD) == [("milk", 6), ("tea", 9)]
    assert "passed over as a total or a footer: line" in said(report, "info") and not report.rows_rejected


@pytest.mark.parametrize(("label", "side"), [("S1,Total", "product"), ("Total,milk", "store")])
def test_an_id_called_total_keeps_sales_that_are_no_sums(loader, label, side):
    report = loader.write("sales.csv", sales_with(label, [5, 1, 7])).load()
    assert loader.rows(f"SELECT sum(units) FROM sales WHERE {side} = 'Total'") == [(13,)]
    assert f'"Total" is read as a {side}' in said(report, "warning")


def test_a_listed_product_called_total_keeps_its_sales_beside_a_true_total(loader):
    loader.write("products.csv", "product,category\nTotal,Oil\n")
    report = loader.write("sales.csv", sales_with("S1,Total", [5, 5, 5]) + "Total,,,30\n").load()
    assert loader.rows(SOLD) == [("Total", 15), ("milk", 6), ("tea", 9)]
    assert [alert.message for alert in report.alerts] == ["sales.csv: passed over as a total or a footer: line 11."]


def test_a_product_that_has_sold_may_equal_the_sum_on_a_later_night(loader):
    loader.write("sales/old.csv", sales_with("S1,Total", [1, 1, 1])).load()
    loader.write("sales/new.csv", SALES + "2024-06-30,S1,Total,3\n").load()
    assert ("Total", 6) in loader.rows(SOLD)


def test_a_chain_whose_one_store_is_called_total_needs_no_alert(loader):
    assert loader.write("sales.csv", SALES.replace("S1", "Total")).load().alerts == []
    assert len(loader.rows()) == 3


def test_a_sheet_too_large_to_keep_is_judged_as_a_whole(loader, monkeypatch):
    monkeypatch.setattr("shelfcast.etl.reading.rows.KEPT_BYTES", 0)
    monkeypatch.setattr("shelfcast.etl.reading.text.BLOCK", 64)
    loader.write("sales.csv", sales_with("S1,Total", [5, 5, 5]) + "2024-06-22,S1,Sum,1\n").load()
    assert loader.rows(SOLD) == [("Sum", 1), ("milk", 6), ("tea", 9)]


@pytest.mark.parametrize(
    ("row", "kept"), [("Total,4,6", False), ("Total units,4,6", False), ("Total,1,1", True), ("Total 0%,1,1", True)]
)
def test_a_row_of_a_wide_sheet_is_judged_by_its_sums(loader, row, kept):
    loader.write("sales.csv", f"product,2024-01-01,2024-01-02\nmilk,1,2\ntea,3,4\n{row}\n").load()
    assert len(loader.rows(SOLD)) == 2 + kept


def test_sales_whose_dates_are_made_of_parts_are_judged_alike(loader):
    loader.write("sales.csv", "product,Y,M,units\nmilk,2024,1,5\nTotal,2024,1,2\nTotal,,,7\n")
    report = loader.load(sales={"date_parts": {"year": "Y", "month": "M"}})
    assert loader.rows(SOLD) == [("Total", 2), ("milk", 5)] and "line 4" in said(report, "info")


def test_a_column_of_a_wide_sheet_is_a_total_unless_it_is_listed(loader):
    loader.write("sales/old.csv", "date,milk,Total\n2024-01-01,1,2\n")
    assert 'the column "Total"' in said(loader.load(sales={"layout": "products_across"}), "info")
    loader.write("products.csv", "product,category\nTotal,Oil\n")
    loader.write("sales/new.csv", "date,milk,Total\n2024-01-02,1,7\n").load(sales={"layout": "products_across"})
    assert loader.rows(SOLD) == [("Total", 7), ("milk", 2)]


@pytest.mark.parametrize("label", ["", "Totale", "Razem", "Yhteensä", "合計", "Average", "Gesamtwert"])
def test_sums_at_the_foot_of_supply_are_no_terms(loader, label):
    supply = f"supplier,product,pack,fixed\nHill,milk,6,\nBaker,bread,,20\nLeaf,tea,,\n{label},,6,20\n"
    report = loader.write("sales.csv", SALES).write("supply.csv", supply).load()
    assert loader.rows("SELECT product_node FROM supply") == [("bread",), ("milk",), ("tea",)]
    assert "line 5" in said(report, "warning" if label in ("", "Gesamtwert") else "info")


def test_unlabelled_subtotals_are_passed_over_with_their_total(loader):
    supply = "product;fixed\nmilk;1,5\ntea;2\n;3,5\nbread;4\nmilk;1,5\n;5,5\n;9\n"
    loader.write("sales.csv", SALES).write("supply.csv", supply).load()
    assert loader.rows("SELECT DISTINCT product_level FROM supply") == [("product",)]


@pytest.mark.parametrize(
    "text",
    [
        "product,lead_time\n,5\nmilk,2\ntea,3",
        "product,lead_time\nmilk,2\ntea,3\n,6",
        "product,lead_time\nmilk,0\ntea,0\n,0",
        "supplier,product,lead_time\nHill,milk,2\nLeaf,tea,3\nLeaf,,5",
        "supplier,product,lead_time\nHill,milk,2\nLeaf,tea,3\nOak,,5",
        "supplier,lead_time,pack\nHill,2,1\nLeaf,3,1\nOak,5,2",
    ],
)
def test_terms_for_all_products_or_for_a_supplier_stay(loader, text):
    assert loader.write("sales.csv", SALES).write("supply.csv", text).load().alerts == []
    assert len(loader.rows("FROM supply")) == 3


def test_unlabelled_sums_do_not_block_a_small_file(loader):
    report = loader.write("sales.csv", SALES).write("inventory.csv", "product,on_hand\nmilk,4\ntea,6\n,10\n").load()
    assert not report.rows_rejected and "line 4" in said(report, "info")


@pytest.mark.parametrize(
    ("table", "text"),
    [
        ("events", "event,date\nTotal eclipse,12-Aug"),
        ("inventory", "product,on_hand\nTotal Greek,many"),
        ("supply", "supplier,product,pack\nTotal Produce,milk,-1"),
    ],
)
def test_a_faulty_row_is_no_total_for_having_that_word(loader, table, text):
    assert loader.write("sales.csv", SALES).write(f"{table}.csv", text).load().rows_rejected == 1
