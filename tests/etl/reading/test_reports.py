"""Tables as reports and spreadsheets leave them: with totals, footers, empty columns and dates that lack a year."""

from datetime import date

import pytest

from shelfcast.etl.reading.dates import decide_dates

SALES = "date,store,product,units\n2024-06-30,S1,milk,1\n2024-06-30,S1,tea,1\n"
DAY = "2024-07-01"
# By table: its header, its rows, its total, and its optional columns that the header lacks
TABLES = {
    "products": ("product,weight", ["milk,1", "tea,2"], "Total,3", "name,launch,end,replaces"),
    "stores": ("store,area", ["S1,100"], "Total:,100", "name,opened,closed,holidays"),
    "prices": ("product,date,price", [f"milk,{DAY},1", f"tea,{DAY},2"], "Grand Total,,3", "store"),
    "promotions": ("start,end,product", [f"{DAY},{DAY},tea"], "Total,,1", "store,kind"),
    "events": ("event,date", [f"fair,{DAY}"], "Итого,1", "store"),
    "stock": ("date,product,on_hand", ["2024-06-30,tea,3"], ",Total,3", "store,availability"),
    "assortment": ("product", ["milk", "tea"], "Total: 2 products", "store,start,end"),
    "closures": ("date", [DAY], "Total", "store"),
    "overrides": ("product,start,end,units", [f"tea,{DAY},{DAY},4"], "Total,,,4", "store,factor,reason"),
    "drivers": ("date,heat", [f"{DAY},20"], "Summe,20", "store,product"),
    "inventory": ("product,on_hand", ["milk,4", "tea,6"], "Total units,10", "store,date,expires"),
    "open_orders": ("product,arrives,units", [f"tea,{DAY},4"], "tea Total,,4", "store,status,received"),
    "supply": ("supplier,product,pack", ["Hill,milk,6", "Hill,tea,2"], "Hill Total,,8", "store,hold,start,order_days"),
}


def stored(loader):
    of_rows = [name for name in TABLES if name not in ("products", "stores", "overrides", "supply")]
    queries = [f"SELECT * EXCLUDE delivery FROM {name}" for name in of_rows]
    queries += [f"SELECT * EXCLUDE (delivery, position) FROM {name}" for name in ("overrides", "supply")]
    return [loader.rows(query) for query in (*queries, "FROM products", "FROM stores")]


def load_all(loader, lines):
    for name, parts in TABLES.items():
        loader.write(f"{name}.csv", "\n".join(lines(*parts)) + "\n")
    report = loader.load()
    assert report.rows_rejected == 0
    return stored(loader)


def test_totals_footers_and_empty_columns_change_no_table(loader):
    def as_a_report(header, rows, total, optional):
        padding = "," * header.count(",")
        footers = ["", "Page 1 of 1" + padding, "Printed on 3 Jan 2024" + padding, "(2 rows affected)"]
        return [header, *rows, "-----" + padding, total, *footers]

    def with_empty_columns(header, rows, total, optional):
        return [f"{header},{optional}", *(row + "," * (optional.count(",") + 1) for row in rows)]

    clean = load_all(loader.write("sales.csv", SALES), lambda header, rows, total, optional: [header, *rows])
    assert all(clean)
    assert load_all(loader, as_a_report) == clean
    assert load_all(loader, with_empty_columns) == clean


def test_a_supplier_or_a_product_may_be_called_total(loader):
    loader.write("sales.csv", SALES).write("products.csv", "product,category\nTotal,Oil\nColgate Total,\nColgate,Teeth")
    loader.write("supply.csv", "supplier,product,lead_time\nTotal,milk,\nTotal,,14\nHill,Total,3\n")
    loader.write("inventory.csv", "product,on_hand\nColgate,1\nColgate Total,2\nTotal,3\n").load()
    assert [len(loader.rows(f"FROM {name}")) for name in ("products", "supply", "inventory")] == [3, 3, 3]


@pytest.mark.parametrize(
    "text",
    [
        "store,supplier,product,fixed\nS1,Hill,milk,5\nS1,Leaf,tea,15\nS1,Total,,20",
        "store,product,description,fixed\nS1,milk,Milk,5\nS1,tea,Tea,15\nS1,,Subtotal,20",
        "product,fixed,note\nmilk,5,\ntea,15,\n,20,Total",
        "supplier,product,fixed\nHill,milk,5\nLeaf,tea,15\nTotal this week,,20",
    ],
)
def test_a_total_is_no_term_for_all_products_wherever_its_label_stands(loader, text):
    loader.write("sales.csv", SALES).write("supply.csv", text).load()
    assert loader.rows("SELECT product_node, fixed FROM supply") == [("milk", 5), ("tea", 15)]


@pytest.mark.parametrize(
    "text",
    [
        "supplier,lead_time\nHill,2\nLeaf,3\nTotal Produce,9",
        "store,supplier,product,lead_time\nS1,Total,milk,2\nS1,Leaf,tea,3\nS1,Total,,9",
        "product,lead_time,note\nmilk,2,\ntea,3,\n,9,total lead time",
    ],
)
def test_a_term_is_no_total_for_having_that_word(loader, text):
    loader.write("sales.csv", SALES).write("supply.csv", text).load()
    assert loader.rows("SELECT lead_time FROM supply") == [(2,), (3,), (9,)]


def test_a_last_line_that_is_cut_short_is_no_footer(loader):
    loader.write("sales.csv", "product,date,units\nWhole milk,2024-06-30,1\nWhole milk").load(max_rejected=1)
    assert loader.rows("SELECT line FROM rejected_rows") == [(3,)]


@pytest.mark.parametrize("written", ["28-Dec", "Dec 28", "28/12"])
def test_a_date_with_no_year_is_rejected(loader, written):
    loader.write("sales.csv", SALES).write("open_orders.csv", f"product,arrives,units\ntea,{written},4\n").load()
    assert loader.rows("SELECT reason FROM rejected_rows") == [
        (f'arrives "{written}" has no year; write it in full, as in 2025-12-28',)
    ]


@pytest.mark.parametrize(
    ("texts", "history", "first"),
    [
        (["Nov-24", "Dec-24", "Jan-25"], False, date(2024, 11, 1)),
        (["Dec-24"], True, date(2024, 12, 1)),
        (["Dec '24"], False, date(2024, 12, 1)),
        (["Dec-24"], False, None),
        (["Dec-27", "Dec-28", "Dec-29"], True, None),
        (["24-Nov", "24-Dec", "25-Jan"], True, None),
        (["28 déc."], True, None),
    ],
)
def test_two_digits_are_a_year_only_in_a_run_of_months(texts, history, first):
    assert decide_dates(texts, None, "", "", history).parse(texts[0]) == first


@pytest.mark.parametrize(
    ("dates", "doubted"), [(["Jun-25"], True), (["May-25", "Jun-25"], False), (["2025-06"], False)]
)
def test_a_lone_month_that_may_be_a_day_is_doubted(loader, dates, doubted):
    report = loader.write("sales.csv", "date,product,units\n" + "".join(f"{date},tea,4\n" for date in dates)).load()
    assert any(alert.kind == "doubtful_date" for alert in report.alerts) == doubted
