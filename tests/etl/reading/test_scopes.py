"""Any column of the products or stores scopes a row, and a row whose scope cannot be read never applies to all."""

import pytest
import xlsxwriter

import shelfcast.sql_files as sql
from shelfcast.warehouse.errors import InputError

SALES = "date,store,product,units\n" + "".join(
    f"2024-06-30,{store},{product},1\n" for store in ("S1", "S2", "7") for product in ("milk", "tea", "cola")
)
PRODUCTS = """product,name,category,Brand,type
milk,Whole milk,Dairy,Acme,a
tea,Green tea,Drinks,Acme,a
cola,Cola,Drinks,Fizz,b
"""
STORES = "store,name,format,type\nS1,High St,city,x\nS2,Mall,park,x\n7,Pier,park,y\n8,Quay,port,y\n"
DAY = "2024-07-01"


@pytest.fixture
def shop(loader):
    return loader.write("sales.csv", SALES).write("products.csv", PRODUCTS).write("stores.csv", STORES)


def warnings(report):
    return {alert.kind: alert.message for alert in report.alerts if alert.severity != "info"}


def test_a_group_outside_the_hierarchy_scopes_every_table(shop):
    tables = {
        "prices": ("date,price", f"{DAY},2"),
        "promotions": ("start,end", f"{DAY},{DAY}"),
        "assortment": ("end", DAY),
        "stock": ("date,availability", "2024-06-30,0"),
        "drivers": ("date,heat", f"{DAY},20"),
        "supply": ("hold", "true"),
        "overrides": ("start,end,units", f"{DAY},{DAY},40"),
    }
    for name, (header, row) in tables.items():
        shop.write(f"{name}.csv", f"Category,FORMAT,{header}\nDrinks,park,{row}\n")
    shop.write("events.csv", f"date,event,format\n{DAY},fair,park\n").write("closures.csv", f"date,name\n{DAY},Mall\n")
    shop.write("inventory.csv", "store,name,on_hand\nS1,Green tea,5\n")
    shop.write("open_orders.csv", f"format,product,arrives,units\ncity,tea,{DAY},6\n")
    assert shop.load().alerts == []
    pairs = [("7", "cola"), ("7", "tea"), ("S2", "cola"), ("S2", "tea")]
    for name in ("prices", "promotions", "assortment", "stock"):
        assert shop.rows(f"SELECT store, product FROM {name}") == pairs
    for name in ("drivers", "supply"):
        assert shop.rows(f"SELECT store_node, product_node FROM {name}") == pairs
    assert shop.rows("SELECT list_sort(products), list_sort(stores), units FROM overrides") == [
        (["cola", "tea"], ["7", "S2"], 40)
    ]
    assert shop.rows("SELECT store_level, store_node FROM events") == [("store", "7"), ("store", "S2")]
    assert shop.rows("SELECT store_node FROM closures") == [("S2",)]
    for name in ("inventory", "open_orders"):
        assert shop.rows(f"SELECT store, product FROM {name}") == [("S1", "tea")]


def test_a_row_is_about_the_products_that_have_all_its_values_and_the_narrowest_wins(shop):
    rows = ["tea,,,1", ",Drinks,Fizz,2", ",,Acme,3", ",Drinks,,4"]
    shop.write("prices.csv", "date,product,category,brand,price\n" + "".join(f"{DAY},{row}\n" for row in rows)).load()
    assert shop.rows("SELECT product, price FROM prices") == [("cola", 2), ("milk", 3), ("tea", 1)]


def test_a_level_whose_names_recur_under_several_parents_is_narrowed_by_its_parent(shop):
    shop.write("supply.csv", "category,Brand,pack\nDrinks,Acme,6\n").load({"product": ["category", "Brand"]})
    assert shop.rows("SELECT product_node FROM supply") == [("tea",)]


def test_a_group_can_be_mapped_from_another_title(shop):
    shop.write("supply.csv", "Marke,pack\nFizz,6\n").load(supply={"columns": {"brand": "Marke"}})
    assert shop.rows("SELECT product_node FROM supply") == [("cola",)]


def test_groups_follow_the_products_file_and_a_lost_column_is_refused(shop):
    shop.write("supply.csv", "Brand,hold\nFizz,true\n").load()
    assert shop.load().files == []
    shop.write("products.csv", PRODUCTS.replace("Dairy,Acme", "Dairy,Fizz")).load()
    assert shop.rows("SELECT product_node FROM supply") == [("cola",), ("milk",)]
    report = shop.write("products.csv", PRODUCTS.replace("Fizz", "Pop")).load()
    assert 'brand "Fizz"' in warnings(report)["unmatched_supply"] and shop.rows("FROM supply") == []
    with pytest.raises(InputError, match="until the products table lost that column"):
        shop.write("products.csv", "product\nmilk\n").load()


def test_an_unread_column_is_read_once_the_stores_have_it(shop):
    assert '"zone"' in warnings(shop.write("closures.csv", f"date,zone\n{DAY},Q\n").load())["unread_columns"]
    assert shop.write("stores.csv", "store,zone\nS1,Q\nS2,R\n").load().alerts == []
    assert shop.rows("SELECT store_node FROM closures") == [("S1",)]


def test_a_group_that_a_spreadsheet_lost_rejects_its_row(shop):
    with xlsxwriter.Workbook(shop.data / "supply.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["category", "pack"])
        sheet.write_formula(1, 0, "=NA()", value="#N/A")
        sheet.write(1, 1, 6)
    assert shop.load().blocked
    assert shop.rows("SELECT reason FROM rejected_rows") == [("its group: cell A2 holds #N/A",)]


def test_a_sample_of_a_large_sheet_keeps_a_column_that_is_seldom_filled(shop, monkeypatch):
    monkeypatch.setattr("shelfcast.etl.reading.extra_columns.MOST_ROWS", 4)
    rows = [f"2024-05-{day:02},{'city' * (day == 17)}" for day in range(1, 32)]
    shop.write("closures.csv", "\n".join(["date,format", *rows])).load()
    assert shop.rows("SELECT day(date), store_node FROM closures WHERE store_node <> 'all'") == [(17, "S1")]


def test_a_file_that_an_earlier_format_applied_to_everything_is_read_again(shop):
    shop.write("supply.csv", "category,hold\nDairy,true\n").load()
    run = shop.database.connection.execute
    run("UPDATE supply SET product_level = 'all', product_node = 'all'; DELETE FROM facts WHERE field LIKE 'other:%'")
    run(shop.database.connection.extract_statements(sql.text("migrations/003/inputs"))[-1])
    assert "sales.csv" not in shop.load().files
    assert shop.rows("SELECT product_node FROM supply") == [("milk",)]


def test_units_cannot_be_given_for_several_products(shop):
    assert shop.write("inventory.csv", "store,category,on_hand\nS1,Drinks,5\n").load().blocked
    assert shop.rows("SELECT reason FROM rejected_rows") == [
        ("it gives on_hand for several products at once: name one product",)
    ]


@pytest.mark.parametrize(
    ("table", "text", "words"),
    [
        ("closures", f"date,Where\n{DAY},s1", 'store = "Where"'),
        ("closures", f"date,Nr\n{DAY},7", "ids of stores"),
        ("closures", f"date,Stores affected\n{DAY},S1; S9", "ids of stores"),
        ("closures", f"date,Applies to\n{DAY},7 & 8", "ids of stores"),
        ("closures", f"date,Applies to\n{DAY},7 - Pier", '"name" of stores'),
        ("closures", f"date,store,Until\n{DAY},S1,5 Jul", "holds dates"),
        ("closures", f"date,Region\n{DAY},north", "groups of stores"),
        ("closures", f"date,until\n{DAY},2024-07-09", "holds dates"),
        ("closures", f"date,Sklep\n{DAY},S9", 'store = "Sklep"'),
        ("events", f"date,event,Town\n{DAY},fair,Hull", "groups of stores"),
        ("supply", "Aisle,hold\n4,true", "groups of products"),
        ("supply", "Prodotto,fixed\nsoap,500", 'product = "Prodotto"'),
        ("supply", "product,fixed,Week\nmilk,500,27", "dates or periods"),
        ("events", f"date,event,category\n{DAY},fair,Drinks", "holds for all products"),
        ("supply", "Outlet code,product,fixed\nS9,milk,500", 'store = "Outlet code"'),
        ("supply", "Line of goods,hold\nDrinks,true", 'category = "Line of goods"'),
        ("supply", "product,hold,Valid to\nmilk,true,28-Dec", 'end = "Valid to"'),
        ("prices", f"date,product,Zone,price\n{DAY},milk,A,1\n{DAY},milk,B,2", "nothing else tells"),
        ("inventory", "store,product,on_hand,Best before\nS1,milk,4,2024-07-09", 'expires = "Best before"'),
        ("promotions", f"start,end,product,Valid until\n{DAY},{DAY},tea,{DAY}", "holds dates"),
        ("drivers", f"date,Unit,heat\n{DAY},7,20\n{DAY},8,21", "ids of stores"),
        ("drivers", f"date,Shop no,heat\n{DAY},7,20", 'store = "Shop no"'),
    ],
)
def test_a_column_that_may_be_a_scope_is_refused(shop, table, text, words):
    with pytest.raises(InputError, match=f"input.{table}.ignore") as refusal:
        shop.write(f"{table}.csv", text).load()
    assert words in str(refusal.value)


def test_a_title_shared_by_chance_is_told_with_its_cure(shop):
    shop.write("closures.csv", f"date,type\n{DAY},Public holiday")
    assert "input.closures.ignore" in warnings(shop.load())["unmatched_closures"]
    assert shop.load(closures={"ignore": ["type"]}).alerts == []
    assert shop.rows("SELECT store_node FROM closures") == [("all",)]


def test_harmless_columns_warn_every_night_until_they_are_ignored(shop):
    texts = {
        "closures": f"date,name,Note\n{DAY},Refit,Ask at the Mall",
        "promotions": f"start,end,product,type,Discount,Booked\n{DAY},{DAY},tea,flyer,7,2024-06-01",
        "inventory": "store,product,on_hand,Lot,Last sale date\nS1,tea,4,A,2024-06-30\nS1,tea,5,B,2024-06-30",
        "supply": "product,name,category,pack,Description,spare\ntea,Green tea,Drinks,6,Loose,",
    }
    unread = {
        "closures": ["name", "Note"],
        "promotions": ["type", "Discount", "Booked"],
        "inventory": ["Lot", "Last sale date"],
        "supply": ["Description"],
    }
    for name, text in texts.items():
        shop.write(f"{name}.csv", text)
    first = shop.load().alerts
    said = " ".join(alert.message for alert in first)
    assert all(f'"{title}"' in said for titles in unread.values() for title in titles)
    assert '"spare"' not in said and '"category"' not in said
    assert shop.load().alerts == first
    assert shop.load(**{name: {"ignore": titles} for name, titles in unread.items()}).alerts == []
    assert shop.rows("SELECT store_node FROM closures") == [("all",)]
    assert shop.rows("SELECT store, product FROM promotions") == [(None, "tea")]


def test_ids_that_match_nothing_warn_in_every_table_until_they_do(shop):
    texts = {
        "prices": f"date,store,product,price\n{DAY},s1,tea,2",
        "promotions": f"start,end,store,product\n{DAY},{DAY},s1,tea",
        "events": f"date,store,event\n{DAY},s1,fair",
        "closures": f"date,store\n{DAY},s1",
        "stock": "date,store,product,availability\n2024-06-30,s1,tea,0",
        "drivers": f"date,store,heat\n{DAY},s1,20",
        "inventory": "store,product,on_hand\ns1,tea,2",
        "open_orders": f"store,product,arrives,units\ns1,tea,{DAY},2",
        "supply": "store,pack\ns1,2",
        "assortment": "store,product\nS1,Tea",
    }
    for name, text in texts.items():
        shop.write(f"{name}.csv", text)
    said = warnings(shop.load())
    assert said == warnings(shop.load()) and set(said) == {f"unmatched_{name}" for name in texts}
    assert 'store "s1" (is it "S1"?)' in said["unmatched_drivers"]
    assert set(warnings(shop.write("stores.csv", STORES + "s1,New,city,x\n").load())) == {"unmatched_assortment"}


def test_a_table_that_is_gone_warns_for_a_week_or_until_it_is_back(shop):
    texts = {
        "open_orders": "store,product,arrives,units",
        "supply": "pack\n6",
        "stock": "date,product,availability\n2024-06-30,tea,0",
        "events": "date,event\n2024-01-01,fair",
    }
    for name, text in texts.items():
        shop.write(f"{name}.csv", text)
    shop.load()
    for name in texts:
        (shop.data / f"{name}.csv").unlink()
    alerts = shop.load().alerts
    assert all(any(f"{name}.csv is gone" in alert.message for alert in alerts) for name in texts)
    assert {alert.severity for alert in alerts} == {"warning"}
    shop.write("supply.csv", texts["supply"])
    reminders = [alert.message.split()[2] for alert in shop.load().alerts if alert.severity == "warning"]
    assert reminders == ["events", "stock", "open_orders"]
    shop.database.connection.execute("UPDATE source_files SET stamp = (stamp::DATE - 8)::VARCHAR WHERE NOT present")
    assert shop.load().alerts == []


def test_stock_that_is_listed_twice_warns(shop):
    report = shop.write("inventory.csv", "store,product,on_hand\n" + "S1,tea,4\n" * 2).load()
    assert "Green tea (tea) in High St (S1)" in warnings(report)["identical_inventory"]
