"""An order's life in Python and on the command line, with whole runs between."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import fastexcel
import polars as pl
import pytest

import shelfcast
from shelfcast.config import load_project
from shelfcast.flows.night import run_night
from shelfcast.warehouse.database import open_database
from tests.buying import CONFIG, HILL, LEAF, OF_HILL, OF_HILL_IN_S2, OF_LEAF, ON_HAND, book, lines, night, proposal
from tests.projects import day, said

pytestmark = pytest.mark.filterwarnings("ignore:unhealthy")


def changes(*rows):
    return pl.DataFrame(rows, ["store", "product", "units", "reason"], orient="row")


def exceptions(root, kind):
    return shelfcast.sql("FROM exceptions", root).filter(kind=kind)


def test_proposals_become_an_order_for_each_supplier_and_store_and_the_next_night_counts_on_them(buying):
    placed = shelfcast.place(buying, by="Ann")
    assert placed.select("order", "supplier", "store", "product", "units").rows() == [
        (OF_HILL, HILL, "S1", "=1+1", 60),
        (OF_HILL, HILL, "S1", "milk", 60),
        (OF_HILL_IN_S2, HILL, "S2", "=1+1", 70),
        (OF_HILL_IN_S2, HILL, "S2", "milk", 60),
        (OF_LEAF, LEAF, "S1", "tea", 60),
    ]
    assert set(placed.select("placed", "arrives", "status", "placed_by").rows()) == {(day(1), day(3), "open", "Ann")}
    assert shelfcast.orders(buying).filter(product="tea").select("units", "to_place", "order").row(0) == (
        60,
        0,
        OF_LEAF,
    )
    assert shelfcast.sql("FROM order_book", buying).is_empty()
    with pytest.raises(shelfcast.InputError, match=f"already placed, in {OF_HILL} \\(by Ann\\)"):
        shelfcast.place(buying)

    night(buying, 1, on_hand=ON_HAND | {("S1", "tea"): 20})
    assert (proposal(buying, "tea")["on_order"], proposal(buying, "tea")["units"]) == (60, 10)
    assert shelfcast.sql("FROM order_book", buying).equals(placed)
    assert shelfcast.place(buying, supplier=LEAF)["order"].to_list() == ["SC-240702-001"]


def test_lines_are_changed_added_and_left_out_each_with_its_reason(buying):
    asked = changes(
        ("S1", "tea", 0, "Delisted"),
        ("S1", "full", 8, "Fair"),
        ("S1", "uncounted", 12, "New"),
        ("S1", "milk", 60, None),
    )
    with pytest.warns(shelfcast.AlertWarning, match="not whole packs: 12 of UNCOUNTED"):
        shelfcast.place(buying, store="S1", changes=asked)
    assert book(buying, "product", "proposed", "units", "arrives", "reason") == [
        ("=1+1", 60, 60, day(3), None),
        ("milk", 60, 60, day(3), None),
        ("full", 0, 8, day(3), "Fair"),
        ("uncounted", 0, 12, day(3), "New"),
    ]
    assert set(shelfcast.place(buying)["store"]) == {"S2"}  # and not the tea
    with pytest.raises(shelfcast.InputError, match="already placed"):
        shelfcast.place(buying, changes=asked)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("S1,tea,50,", "line 3: TEA .* from 60 to 50 with no reason"),
        ("S1,tee,50,typo", 'line 3: "tee" has no forecast'),
        ("S1,tea,-5,back", "line 3: -5 is no number of units"),
        ("S1,tea,40123455012,scanned", "line 3: .* no number of units"),
        ("S1,tea,lots,why", 'line 3: units "lots"'),
        ("S1,tea,,why", "line 3: .*units"),
        (",tea,5,why", "line 3: It names no store"),
        ("S1,milk,36,again", "line 3: .* given twice"),
    ],
)
def test_one_bad_change_places_nothing(buying, tmp_path, row, words):
    (path := tmp_path / "changes.csv").write_text(f"store,product,units,reason\nS1,milk,24,less\n{row}\n")
    with pytest.raises(shelfcast.InputError, match=words):
        shelfcast.place(buying, changes=path)
    assert book(buying, "order") == [] and shelfcast.orders(buying)["to_place"].sum() == 310


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"supplier": "Leaf"}, 'the supplier "Leaf"'),
        ({"supplier": LEAF, "changes": changes(("S1", "milk", 24, "less"))}, "not among the lines that you chose"),
        ({"changes": pl.DataFrame({"product": ["tea"], "qty": [1]})}, 'no column "units".* product and units'),
        ({"changes": "no such file.csv"}, "cannot be read"),
        ({"output": "order.pdf"}, "must end in .html"),
        ({"by": " "}, "A name must have"),
    ],
)
def test_a_wrong_argument_places_nothing(buying, arguments, words):
    with pytest.raises(shelfcast.InputError, match=words):
        shelfcast.place(buying, **arguments)
    assert book(buying, "order") == []


def test_buyers_at_once_place_once(buying, cli):
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda name: cli("place", "-C", buying, "--by", name), ["Ann", "Bo", "Cy"]))
    assert sorted(result.returncode for result in results) == [0, 2, 2]
    assert len(book(buying, "order")) == 5


def test_an_order_placed_while_a_night_runs_spends_that_nights_proposal_too(buying):
    def around(step, work):
        if step == "forecast":
            shelfcast.place(buying, supplier=LEAF)
        return work()

    run_night(load_project(buying), around=around)
    assert proposal(buying, "tea")["units"] == 60
    assert "tea" not in shelfcast.place(buying)["product"]
    night(buying)
    assert proposal(buying, "tea")["units"] == 0


def test_the_book_outlives_a_rollback_a_rebuild_and_a_lost_state(buying):
    night(buying, 1)
    shelfcast.place(buying, supplier=LEAF)
    assert "a rollback cancels none: SC-240702-001" in said(shelfcast.rollback(buying), "orders_stand")
    with pytest.raises(shelfcast.InputError, match="already placed"):
        shelfcast.place(buying, supplier=LEAF)
    shelfcast.rebuild(buying)
    shutil.rmtree(buying / "state")
    assert book(buying, "product", "status") == [("tea", "open")]
    night(buying, 1)
    assert proposal(buying, "tea")["on_order"] == 60


def test_a_ledger_from_an_older_backup_blocks_the_night_and_all_placing(buying):
    shelfcast.place(buying, supplier=LEAF)
    backup = (buying / "ledger.sqlite").read_bytes()
    shelfcast.place(buying, store="S2")
    night(buying)
    (buying / "ledger.sqlite").write_bytes(backup)
    with pytest.raises(shelfcast.RunBlocked, match="older copy"):
        night(buying)
    with pytest.raises(shelfcast.ShelfcastError, match="Restore it"):
        shelfcast.place(buying)
    night(buying, force=True)
    assert len(shelfcast.place(buying)) == 4


def test_a_ledger_that_is_lost_before_any_run_has_read_it_is_missed_too(buying):
    shelfcast.place(buying)
    (buying / "ledger.sqlite").unlink()
    with pytest.raises(shelfcast.ShelfcastError, match="Restore it"):
        shelfcast.place(buying)
    with pytest.raises(shelfcast.RunBlocked):
        night(buying)


def test_the_same_changes_are_not_placed_again_after_a_run_on_the_same_sales(buying):
    shelfcast.place(buying, changes=changes(("S1", "tea", 100, "Fair")))
    night(buying)
    with pytest.raises(shelfcast.InputError, match=f"very change .* {OF_LEAF}"):
        shelfcast.place(buying, changes=changes(("S1", "tea", 100, "Fair")))
    assert len(shelfcast.place(buying, changes=changes(("S1", "tea", 100, "Second fair")))) == 1


def test_a_mistaken_record_is_taken_back_even_after_a_run(buying):
    shelfcast.place(buying)
    with pytest.warns(shelfcast.AlertWarning, match="More has come"):
        shelfcast.receive(OF_HILL, buying, lines=lines(milk=600), date=day(1), close=True)
    night(buying, 1)
    assert shelfcast.undo(OF_HILL, buying)["status"].to_list() == ["open", "received"]
    assert shelfcast.undo(OF_HILL, buying).select("received", "first_received").rows() == [(0, None)] * 2
    with pytest.raises(shelfcast.InputError, match="no recorded delivery"):
        shelfcast.undo(OF_HILL, buying)
    night(buying, 1)
    assert proposal(buying, "milk")["on_order"] == 60


def test_units_withdrawn_in_time_and_a_few_grams_are_not_held_against_the_supplier(buying):
    shelfcast.place(buying)
    shelfcast.cancel(OF_LEAF, buying, lines=lines(tea=40))
    shelfcast.receive(OF_LEAF, buying, lines=lines(tea=19), date=day(3), close=True)
    shelfcast.receive(OF_HILL, buying, lines=lines(milk=59.8), date=day(3))
    night(buying, 3)
    assert shelfcast.sql("FROM supplier_performance", buying).filter(supplier=LEAF)["fill_rate"].item() == 0.95
    assert book(buying, "status", store="S1", product="milk") == [("received",)]


def test_a_book_that_is_read_in_parts_gives_the_same_night(buying, monkeypatch):
    def published():
        summary = night(buying, 3, receipts=receipts)
        views = ("orders", "order_book", "supplier_performance")
        return [shelfcast.sql(f"FROM {view} ORDER BY ALL", buying).rows() for view in views], said(
            summary, "unmatched_receipts"
        )

    shelfcast.place(buying)
    receipts = f"date,store,product,units,order\n{day(3)},S2,milk,70,\n{day(3)},,tea,40,{OF_LEAF}\n{day(3)},S9,tea,5,\n"
    whole = published()
    monkeypatch.setattr("shelfcast.etl.ordering.book.LINES_A_PART", 2)
    assert published() == whole


@pytest.mark.parametrize(
    ("table", "kind"),
    [
        ({"open_orders": f"store,product,order,arrives,units\nS1,milk,PO-1,{day(3)},60\n"}, "ordered_twice"),
        ({"open_orders": f"store,product,order,arrives,units\nS1,tea,{OF_LEAF},{day(4)},60\n"}, "outdated_open_orders"),
        ({"receipts": f"date,store,product,units\n{day(1)},S1,milk,60\n"}, "early_receipts"),
    ],
)
def test_where_the_files_and_the_book_may_disagree_the_night_says_so(buying, table, kind):
    shelfcast.place(buying)
    shelfcast.cancel(OF_LEAF, buying)
    kinds = {alert.kind for alert in night(buying, 1, **table).alerts}
    assert kinds & {"ordered_twice", "outdated_open_orders", "early_receipts"} == {kind}


def test_a_receipt_goes_to_an_order_from_before_the_book_even_once_the_erp_has_dropped_that(buying):
    shelfcast.place(buying)
    night(buying, open_orders=f"store,product,order,arrives,units\nS1,tea,PO-9,{day(1)},20\n")
    summary = night(buying, 1, open_orders="", receipts=f"date,store,product,units\n{day(1)},S1,tea,20\n")
    assert proposal(buying, "tea")["on_order"] == 60
    assert said(summary, "early_receipts") == said(summary, "unmatched_receipts") == ""


def test_a_delivery_in_parts_and_a_cancellation_close_the_lines(buying):
    shelfcast.place(buying)
    found = shelfcast.receive(OF_HILL.lower(), buying, lines=lines(milk=24), date=day(3), by="Bo")
    assert found.select("product", "received", "status").rows() == [
        ("=1+1", 0, "open"),
        ("milk", 24, "partly received"),
    ]
    shelfcast.receive(OF_LEAF, buying, date=str(day(4)))
    shelfcast.cancel(OF_HILL_IN_S2, buying, lines=lines(milk=12))
    night(buying, 4)
    assert exceptions(buying, "overdue").select("store", "product", "value").sort(pl.all()).rows() == [
        ("S1", "=1+1", 60),
        ("S1", "milk", 36),
        ("S2", "=1+1", 70),
        ("S2", "milk", 48),
    ]
    shelfcast.cancel(OF_HILL, buying, reason="Out of stock")
    shelfcast.receive(OF_HILL_IN_S2, buying, lines=lines(milk=48), date=day(3), close=True)
    statuses = [("cancelled",), ("closed short",), ("cancelled",), ("closed short",), ("received",)]
    assert book(buying, "status") == statuses and shelfcast.order_book(buying).is_empty()
    with pytest.raises(shelfcast.InputError, match=r"Nothing of .* is still to come"):
        shelfcast.receive(OF_LEAF, buying)

    night(buying, 4)
    assert shelfcast.sql("SELECT status FROM order_book", buying).rows() == statuses
    assert exceptions(buying, "overdue").is_empty()
    performance = shelfcast.sql("FROM supplier_performance", buying)
    assert performance.select("supplier", "lines", "promised_lead_time", "measured_lead_time").rows() == [
        (HILL, 4, 2, 2),
        (LEAF, 1, 2, 3),
    ]
    with open_database(buying / "state") as database:
        short = database.connection.sql("SELECT store, product, units FROM order_history WHERE NOT open ORDER BY ALL")
        assert short.fetchall()[:2] == [("S1", "=1+1", 60), ("S1", "milk", 36)]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"lines": lines(milk=5)}, 'row 1: .* has no product "milk"'),
        ({"lines": lines(tea=5).with_columns(store=pl.lit("S2"))}, 'for the store "S1"'),
        ({"lines": lines(tea=5).with_columns(order=pl.lit(OF_HILL))}, f"of the order {OF_HILL}"),
        ({"lines": lines(tea=5).clear()}, "No line"),
        ({"lines": lines(tea=60).with_columns(received=20)}, '"received" looks like a quantity'),
        ({"date": day(0)}, "cannot have come"),
        ({"date": "2999-01-01"}, "future"),
        ({"date": "Monday"}, "--date"),
    ],
)
def test_a_wrong_delivery_records_nothing(buying, arguments, words):
    shelfcast.place(buying)
    with pytest.raises(shelfcast.InputError, match=words):
        shelfcast.receive(OF_LEAF, buying, **arguments)
    assert book(buying, "received", product="tea") == [(0,)]


def test_the_total_of_a_delivery_note_is_no_line(buying):
    shelfcast.place(buying)
    note = buying / "came.csv"
    note.write_text("product,units\n")
    with pytest.raises(shelfcast.InputError, match="No line"):
        shelfcast.receive(OF_LEAF, buying, lines=note)
    note.write_text("product,units\ntea,20\nTotal,20\n")
    with pytest.warns(shelfcast.AlertWarning, match="passed over as a total"):
        shelfcast.receive(OF_LEAF, buying, lines=note)
    assert book(buying, "received", product="tea") == [(20,)]


@pytest.mark.parametrize("came", [day(3), None])  # today is years after these sales
def test_goods_that_came_after_the_stock_was_counted_are_still_on_order(buying, came):
    shelfcast.place(buying)
    shelfcast.receive(OF_LEAF, buying, date=came)
    night(buying, 2, on_hand=ON_HAND | {("S1", "tea"): 10})
    assert proposal(buying, "tea")["on_order"] == 60


def test_a_cancelled_line_is_placed_again_only_by_a_change(buying):
    [order] = shelfcast.place(buying, supplier=LEAF)["order"]
    shelfcast.cancel(order, buying)
    with pytest.raises(shelfcast.InputError, match="already placed"):
        shelfcast.place(buying, supplier=LEAF)
    shelfcast.place(buying, supplier=LEAF, changes=changes(("S1", "tea", 60, "It was right after all")))
    assert book(buying, "units", "status") == [(60, "cancelled"), (60, "open")]


def test_a_line_that_open_orders_also_lists_counts_once_as_it_stands_there(buying):
    shelfcast.place(buying)
    listed = f"store,product,order,arrives,units,status\nS1,tea,{OF_LEAF},{day(2)},45,\nS1,milk,{OF_HILL},,,Closed\n"
    night(buying, open_orders=listed)
    assert [proposal(buying, name)["on_order"] for name in ("tea", "milk", "=1+1")] == [45, 0, 60]
    assert book(buying, "status", "to_come", store="S1") == [("open", 60), ("closed", 0), ("open", 45)]


def test_receipts_close_lines_even_once_their_file_and_the_state_are_gone(buying):
    shelfcast.place(buying)
    receipts = f"date,store,product,units,order\n{day(3)},S1,milk,60,\n{day(3)},,tea,40,{OF_LEAF}\n{day(3)},S2,tea,5,\n"
    assert "5 of tea in S2" in said(night(buying, 3, receipts=receipts), "unmatched_receipts")
    expected = [("=1+1", 0, "open"), ("milk", 60, "received"), ("tea", 40, "partly received")]
    assert book(buying, "product", "received", "status", store="S1") == expected
    (buying / "data" / "receipts.csv").unlink()
    with pytest.raises(shelfcast.InputError, match="has receipts on 1 date"):
        shelfcast.rebuild(buying)
    shutil.rmtree(buying / "state")
    night(buying, 3)
    assert book(buying, "product", "received", "status", store="S1") == expected
    shelfcast.receive(OF_LEAF, buying, date=day(4))
    assert book(buying, "received", "status", product="tea") == [(60, "received")]


def test_a_shop_that_records_nothing_has_its_orders_count_as_received_on_their_date(buying):
    shelfcast.place(buying)
    config = CONFIG + "assume_received = true\n"
    night(buying, 2, config=config)
    assert proposal(buying, "tea")["on_order"] == 60
    night(buying, 3, config=config)
    assert set(book(buying, "status", "assumed")) == {("received", True)} and exceptions(buying, "overdue").is_empty()
    assert shelfcast.sql("FROM supplier_performance", buying).is_empty()
    shelfcast.receive(OF_LEAF, buying, lines=lines(tea=10), date=day(3))
    assert book(buying, "received", "status", product="tea") == [(10, "partly received")]


def test_the_suppliers_document_has_the_order_and_nothing_of_ours(buying, tmp_path, cli):
    asked = changes(("S1", "milk", 24, "secret"))
    shelfcast.place(buying, supplier=HILL, changes=asked, by="Ann", output=tmp_path / "{order}.csv")
    text = (tmp_path / f"{OF_HILL}.csv").read_text()
    assert pl.read_csv(text.encode()).row(1) == (
        *(OF_HILL, HILL, "Corner Shops", str(day(1)), "S1", "High Street", "1 High Street\nLeeds", str(day(3))),
        *("H-001", "milk", "MILK", 2, 12, 24, 0.5, 12),
    )
    assert ",'=1+1," in text and "secret" not in text
    shelfcast.cancel(OF_HILL_IN_S2, buying, lines=lines(milk=12))
    for name in ("all.xlsx", "all.html"):
        assert cli("order-book", "-C", buying, "--output", tmp_path / name).returncode == 0
    workbook = fastexcel.read_excel(tmp_path / "all.xlsx")
    assert workbook.load_sheet(OF_HILL_IN_S2).to_polars().select("product", "units").rows() == [
        ("=1+1", 70),
        ("milk", 48),
    ]
    page = (tmp_path / "all.html").read_text()
    assert page.count("<section>") == 2 and "&lt;b&gt;Pier 2" in page and "2 × 12" in page
    assert not any(word in page.lower() for word in ("secret", "risk", "on hand", "ann<"))


def test_the_commands_lead_from_a_summary_to_a_closed_order(buying, tmp_path, cli):
    shown = cli("orders", "-C", buying).stdout
    assert (
        shown.index("To place: 5 lines in 3 orders, costing 500.00") < shown.index("To look at") < shown.index("MILK  ")
    )
    assert OF_LEAF in cli("place", "-C", buying).stdout
    (came := tmp_path / "came.csv").write_text("Product;Units;Batch\ntea;20;a\ntea;5,5;b\n")
    shown = cli("receive", OF_LEAF, "--lines", came, "--date", day(3), "-C", buying).stdout
    assert "partly received" in shown and "25.5" in shown and "not read: Batch" in shown
    assert "closed short" in cli("cancel", OF_LEAF, "-C", buying).stdout
    assert OF_LEAF not in cli("order-book", "-C", buying).stdout
    refused = cli("cancel", "SC-1", "-C", buying)
    assert refused.returncode == 2 and 'no order "SC-1"' in refused.stderr


@pytest.mark.parametrize("released", ["da208c2"], indirect=True)
def test_the_proposals_that_a_release_published_can_be_placed(released):
    proposed = shelfcast.orders(released)
    placed = shelfcast.place(released)
    assert len(placed) == len(proposed) > 0 and placed["cost"].sum() == pytest.approx(proposed["cost"].sum())
