"""Files of earlier runs that are damaged or gone."""

import os
import shutil

import polars as pl
import pytest

import shelfcast
from shelfcast.config import load_project
from shelfcast.flows.delivery.publish import exclusive_database
from shelfcast.warehouse import runs
from shelfcast.warehouse.damage import damage_to_results
from shelfcast.warehouse.runs import read_run
from shelfcast.warehouse.views import VIEWS
from shelfcast.warehouse.views.sources import History
from tests.known_forecast import run_known_night
from tests.projects import CONFIG, day, said, simulated_sales, write_project


def remove(path):
    path.unlink()


def cut_short(path):
    path.write_bytes(path.read_bytes()[:-20])


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 3] ^= 1
    path.write_bytes(content)


def rot(path):
    """As a failing disk does it: the size and time stay."""
    before = path.stat()
    path.write_bytes(bytes(before.st_size))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def copy_beside(path):
    shutil.copy(path, path.with_name("copy.parquet"))


def run(root, back=0):
    return shelfcast.run(root, direct=True, as_of=day(-back))


def column(root, query):
    return shelfcast.sql(query, root).to_series().to_list()


@pytest.fixture(scope="module")
def three_nights(tmp_path_factory):
    folder = write_project(tmp_path_factory.mktemp("damage"), sales=simulated_sales(days=30))
    for back in (3, 2, 1):
        run_known_night(folder, as_of=day(-back))
    return folder


@pytest.fixture
def root(three_nights, tmp_path, known_forecast):
    return shutil.copytree(three_nights, tmp_path / "project")


def test_any_harm_to_any_file_is_found(root):
    folder = root / "state" / "runs" / "2"
    files = sorted(folder.glob("*/*.parquet"))
    assert len(files) > 15
    with exclusive_database(load_project(root)) as database:

        def damage():
            return damage_to_results(database, root / "state", read_run(database, 2), thorough=True)

        for path in files:
            content = path.read_bytes()
            for harm in (remove, cut_short, flip_a_bit, rot, copy_beside):
                harm(path)
                assert str(path.parent) in damage()
                path.with_name("copy.parquet").unlink(missing_ok=True)
                path.write_bytes(content)
        assert damage() is None


@pytest.mark.parametrize(
    ("harm", "run_id", "result"), [(flip_a_bit, 3, "forecast"), (rot, 2, "series"), (rot, 3, "part_lists")]
)
def test_a_night_goes_on_without_the_damaged_run_and_scores_the_others(root, harm, run_id, result):
    harm(root / "state" / "runs" / str(run_id) / result / "all.parquet")
    summary = run(root)
    [alert] = [alert for alert in summary.alerts if alert.kind == "scoring_failed"]
    assert f"Run {run_id} is left out" in alert.message
    others = sorted({1, 2, 3} - {run_id})
    assert column(root, "SELECT DISTINCT run_id FROM forecast_history ORDER BY 1") == [*others, 4]
    scored_tonight = column(root, f"SELECT DISTINCT run_id FROM accuracy WHERE origin + lead = '{day(0)}'")
    assert set(others) <= set(scored_tonight)


def test_a_run_counts_again_once_its_files_are_restored(root):
    content = (path := root / "state" / "runs" / "3" / "forecast" / "all.parquet").read_bytes()
    cut_short(path)
    assert said(run(root), "scoring_failed")
    path.write_bytes(content)
    assert not said(run(root), "scoring_failed")
    assert 3 in column(root, "SELECT run_id FROM accuracy") and 3 in column(root, "SELECT run_id FROM forecast_history")


def test_rollback_refuses_a_damaged_run_but_withdraws_one(root):
    folders, before = root / "state" / "runs", (root / "warehouse.duckdb").read_bytes()
    content = (path := folders / "2" / "forecast" / "all.parquet").read_bytes()
    flip_a_bit(path)
    with pytest.raises(shelfcast.InputError, match=r"Run 2 cannot be published again.*all\.parquet is damaged"):
        shelfcast.rollback(root)
    assert (root / "warehouse.duckdb").read_bytes() == before

    path.write_bytes(content)
    shutil.rmtree(folders / "3")
    rot(folders / "1" / "forecast" / "all.parquet")
    done = shelfcast.rollback(root)
    assert (done.withdrawn_run_id, done.run_id) == (3, 2) and "Run 1 is left out" in said(done, "scoring_failed")
    assert column(root, "SELECT min(date) FROM forecast") == [day(-1)]


@pytest.mark.parametrize("released", ["da208c2"], indirect=True)
def test_a_run_of_a_release_that_wrote_no_manifest_is_checked_too(released):
    folder = released / "state" / "runs" / "3"
    whole = shutil.copytree(folder, released.parent / "whole")
    for harm, file in [
        (cut_short, "shares/0.parquet"),
        (remove, "product_nodes/all.parquet"),
        (copy_beside, "forecast/0-final.parquet"),
        (shutil.rmtree, "orders"),
    ]:
        harm(folder / file)
        with pytest.raises(shelfcast.InputError, match=f"Run 3 cannot be published again.*{file.split('/')[0]}"):
            shelfcast.rollback(released)
        shutil.rmtree(folder)
        shutil.copytree(whole, folder)


def test_what_if_refuses_a_basis_with_any_file_damaged_and_the_night_does_not_mind(make_project):
    prices = f"date,product,price\n{day(-29)},P1,2\n"
    root = make_project(config=CONFIG + '[models]\nmethod = "paper"', sales=simulated_sales(days=30), prices=prices)
    run(root, 1)
    folder, plan = root / "state" / "runs" / "1", pl.DataFrame({"date": [day(1)], "product": "P1", "price": 1.0})
    files = [path for path in (folder / "basis").rglob("*.*") if path.is_file()]
    assert {path.suffix for path in files} == {".parquet", ".zip"}
    for path in files:
        content = path.read_bytes()
        for harm in (remove, flip_a_bit):
            harm(path)
            with pytest.raises(shelfcast.InputError, match=f"{path.name} is .*shelfcast run"):
                shelfcast.what_if(root, prices=plan)
            path.write_bytes(content)
    remove(files[0])
    assert not said(run(root), "scoring_failed")


def test_a_run_that_no_rollback_reaches_keeps_only_what_is_still_read(root):
    with (root / "shelfcast.toml").open("a") as config:
        config.write("[warehouse]\nhistory_runs = 2\nrollback_runs = 1\n")
    run(root, 1)
    assert {path.name for path in (root / "state/runs/2").glob("*/")} == runs.LASTING
    assert {view.source.folder for view in VIEWS.values() if isinstance(view.source, History)} <= runs.LASTING
    assert not said(run(root), "scoring_failed")
    assert {1, 2} <= set(column(root, f"SELECT run_id FROM accuracy WHERE origin + lead = '{day(0)}'"))
    assert shelfcast.rollback(root).run_id == 4
    assert column(root, "SELECT DISTINCT run_id FROM forecast_history ORDER BY 1") == [2, 4]
    with pytest.raises(shelfcast.InputError, match="no run before run 4 is kept whole"):
        shelfcast.rollback(root)
