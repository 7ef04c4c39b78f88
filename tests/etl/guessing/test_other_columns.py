"""`init` lists the harmless columns of the other tables in `ignore`, and leaves the rest to the user."""

import pytest

import shelfcast
from shelfcast.config import load_project
from shelfcast.etl.loading.load import load_inputs
from shelfcast.warehouse.database import open_database
from shelfcast.warehouse.errors import InputError

SALES = "date,store,product,units\n" + "".join(
    f"2024-06-{day},{store},{product},{day % 3 + 1}\n"
    for day in range(13, 31)
    for store in ("S1", "S2")
    for product in ("milk", "tea", "cola")
)
PRODUCTS = "product,name,category,Buyer\nmilk,Whole milk,Dairy,Ann\ntea,Green tea,Drinks,Ann\ncola,Cola,Drinks,Bob\n"
DAY = "2024-07-01"


@pytest.fixture
def start(tmp_path):
    """Runs `init` on a folder of these tables, and gives what it printed for the user to settle."""

    def run(**tables):
        (folder := tmp_path / "exports").mkdir()
        for name, text in ({"sales": SALES, "products": PRODUCTS} | tables).items():
            (folder / f"{name}.csv").write_text(text + "\n")
        return " ".join(shelfcast.init(folder, tmp_path / "shop").filter(what="to settle")["value"])

    return run


def first_load(tmp_path, query="SELECT 1"):
    project = load_project(tmp_path / "shop")
    with open_database(tmp_path / "state") as database:
        report = load_inputs(database, project.data, project.settings.input, project.settings.hierarchy)
        return [alert.message for alert in report.alerts], database.connection.execute(query).fetchall()


def test_harmless_columns_raise_no_alert_after_init_and_scopes_still_scope(start, tmp_path):
    to_settle = start(
        closures=f"date,Reason,Added on\n{DAY},Refit,2024-06-01",
        inventory="store,product,on_hand,Product name,Unit cost,UOM,Batch\nS1,milk,4,Whole milk,1.2,EA,B7",
        open_orders=f"store,product,arrives,units,Order date,Supplier\nS1,milk,{DAY},4,2024-06-20,Hill",
        prices=f"date,product,price,Currency\n{DAY},milk,2,EUR",
        promotions=f"start,end,category,Comment\n{DAY},{DAY},Drinks,Summer",
        supply="Buyer,hold,Note\nBob,true,Recall",
    )
    assert to_settle == ""
    assert first_load(tmp_path, "SELECT product_node FROM supply") == ([], [("cola",)])


def test_a_column_that_init_cannot_judge_keeps_its_warning(start, tmp_path):
    to_settle = start(
        closures=f"date,zone\n{DAY},Q",
        promotions=f"start,end,product,Status\n{DAY},{DAY},tea,cancelled",
        supply="Shelf,hold,Lot size\nA,true,6",
    )
    warned = " ".join(first_load(tmp_path)[0])
    for title in ('"zone"', '"Status"', '"Shelf"', '"Lot size"'):
        assert title in to_settle and title in warned


def test_a_column_that_may_be_a_scope_is_named_by_init_and_refused_by_a_run(start, tmp_path):
    assert 'A run will refuse closures.csv: its column "Note"' in start(closures=f"date,Note\n{DAY},S1")
    with pytest.raises(InputError, match="ids of stores"):
        first_load(tmp_path)
