import json
import subprocess
import sys

import polars as pl
import pytest

import shelfcast
from tests.projects import CONFIG, day, series, simulated_sales

QUICK = CONFIG + '[models]\nuse = ["moving_average", "exponential"]\n'


def test_it_tunes_weekly_and_when_the_stored_choices_do_not_fit(make_project):
    root = make_project(config=QUICK)

    def retuned(back, **options):
        return shelfcast.run(root, direct=True, as_of=day(-back), **options).retuned

    (of_earlier_release := root / "state" / "replays" / "2024-05-01").mkdir(parents=True)
    assert retuned(10)
    assert not of_earlier_release.parent.exists()
    first = shelfcast.sql("FROM forecast ORDER BY ALL", root)
    assert not retuned(10)
    assert shelfcast.sql("FROM forecast ORDER BY ALL", root).equals(first)
    assert [retuned(4), retuned(3), retuned(4), retuned(4, retune=True)] == [False, True, True, True]
    (root / "shelfcast.toml").write_text(QUICK.replace("horizon = 7", "horizon = 5"))
    assert retuned(4)
    (root / "state" / "tuning.json").write_text("{")
    assert retuned(4)
    stored = (root / "state" / "tuning.json").read_text()
    (root / "state" / "tuning.json").write_text(stored.replace("0.", "1.", 1))
    assert retuned(4)


def test_a_backtest_scores_every_model_and_route_and_survives_constants_and_launches(make_project, cli):
    sales = pl.concat([simulated_sales(), series("same", [3] * 140), series("young", [5, 6] * 5)])
    root = make_project(sales=sales)
    done = cli("backtest", "--origins", 2, "-C", root)
    assert done.returncode == 0 and "seasonal_naive" in done.stdout
    scores = shelfcast.sql("FROM accuracy WHERE source = 'backtest'", root)
    assert scores["wrmsse"].is_finite().all()
    assert set(scores["lead"]) == {None, *range(1, 8)}
    pooled = scores.filter(pl.col("origin").is_null(), pl.col("lead").is_null(), level="product x store")
    wrmsse = dict(pooled.select("model", "wrmsse").rows())
    assert {"store_group", "chain_product", "direct", "sarimax", "paper"} <= wrmsse.keys()
    assert wrmsse["blend"] < min(wrmsse["seasonal_naive"], wrmsse["paper"])
    with pytest.raises(shelfcast.InputError, match="--origins 19"):
        shelfcast.backtest(root, origins=50)


def test_the_backtest_agrees_with_the_independent_scorer(make_project, shared, tmp_path):
    root, sales = make_project(config=QUICK), simulated_sales()
    (root / "data" / "sales.csv").unlink()
    sales.write_parquet(root / "data" / "sales.parquet")
    prices = sales.unique(["store", "product"]).select("store", "product", date=day(-300), price=pl.col("units"))
    prices.write_parquet(root / "data" / "prices.parquet")
    ours = shelfcast.backtest(root, origins=1).filter(pl.col("lead").is_null(), model="blend", origin=day(-7))
    shelfcast.run(root, direct=True, as_of=day(-7))
    shelfcast.sql("FROM forecast", root, output=tmp_path / "forecast.parquet")
    theirs = json.loads(
        subprocess.check_output([sys.executable, shared / "score.py", root, tmp_path / "forecast.parquet"])
    )
    assert ours.filter(level="overall")["wrmsse"].item() == pytest.approx(theirs["wrmsse"], abs=1e-4)
    pairs = ours.filter(level="product x store").row(0, named=True)
    assert [pairs[name] for name in ("wrmsse", "wape", "spl")] == pytest.approx(
        [theirs[name] for name in ("sku_rmsse", "wape", "sku_spl")], abs=1e-4
    )


def test_a_history_that_is_delivered_late_or_much_corrected_is_tuned_anew(make_project):
    sales = simulated_sales(days=60)
    root = make_project(config=QUICK, sales=sales.filter(pl.col("date") > day(-7)))

    def retuned_on(rows):
        rows.write_csv(root / "data" / "sales.csv")
        return shelfcast.run(root, direct=True).retuned

    assert shelfcast.run(root, direct=True).retuned
    assert retuned_on(sales)
    assert not retuned_on(sales.with_columns(pl.col("units") + (pl.col("date") == day(-3))))
    assert retuned_on(sales.with_columns(pl.col("units") * 6))
