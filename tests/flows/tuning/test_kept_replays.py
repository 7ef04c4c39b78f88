import shutil

import polars as pl
import pytest

import shelfcast
from shelfcast.flows.tuning import tune
from tests.projects import CONFIG, day, series, simulated_sales

QUICK = CONFIG.replace("horizon = 7", "horizon = 14\nhistory_years = 1") + '[models]\nuse = ["exponential"]\n'
SALES = simulated_sales(days=420)


@pytest.fixture
def night(monkeypatch):
    """Runs a small shop as if it were a large chain. Gives how many days before as_of each replay began."""
    replayed, replay = [], tune.replay

    def watched(job, origins, *more):
        replayed.extend(job.chain.timeline.length - origin for origin in origins)
        return replay(job, origins, *more)

    def run(root, back, **options):
        replayed.clear()
        run.summary = shelfcast.run(root, direct=True, as_of=day(-back), **options)
        return sorted(replayed)

    monkeypatch.setattr(tune, "FEW_CELLS", 0)
    monkeypatch.setattr("shelfcast.models.combine.replay.FEW_CELLS", 0)
    monkeypatch.setattr(tune, "replay", watched)
    return run


def forecast(root):
    return shelfcast.sql("FROM forecast ORDER BY ALL", root)


def test_a_weekly_tuning_replays_only_its_newest_origin_and_what_is_kept_does_not_grow(make_project, night):
    # The first product in order leaves the year of history meanwhile, so the others' numbers change.
    gone = series("A0", [4] * 25).with_columns(pl.col("date") - pl.duration(days=385))
    root = make_project(config=QUICK, sales=pl.concat([SALES, gone]))
    assert night(root, 28) == [14, 28, 42, 56]
    for back in (21, 14, 7, 0):
        assert night(root, back) == [14]
        assert len([*(root / "state/replays").iterdir()]) == 4
    carried = forecast(root)
    assert night(root, 0, retune=True) == [14, 28, 42, 56]
    for column, slack in (("mean", 0.02), (carried.columns[-2], 0.05)):
        assert (carried[column] - forecast(root)[column]).abs().sum() < slack * carried[column].sum()


def test_nights_that_are_deleted_damaged_or_corrected_are_replayed_anew(make_project, night):
    root = make_project(config=QUICK, sales=SALES)
    night(root, 42)
    shutil.rmtree(root / "state/replays")
    assert night(root, 28) == [14, 28, 42, 56]
    [*_, newest] = sorted((root / "state/replays").iterdir())
    content = bytearray((newest / "0.pickle").read_bytes())
    content[len(content) // 2] ^= 1
    (newest / "0.pickle").write_bytes(content)
    assert night(root, 14) == [14, 28]
    assert [alert.kind for alert in night.summary.alerts if str(newest) in alert.message] == ["tuning_lost"]
    more = pl.when(pl.col("date") == day(-60)).then(pl.col("units") + 1).otherwise("units")
    SALES.with_columns(units=more).write_csv(root / "data/sales.csv")
    assert night(root, 0) == [14, 56]
    assert night(root, 7) == [14, 28, 42, 56], "a tuning from later on has seen the future"
