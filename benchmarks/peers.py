"""The peers, set up as their docs advise. As a command, it times one on M5 for `speed`, and prints the seconds."""

import sys
import time
from datetime import date
from pathlib import Path

import polars as pl

HORIZON = 28
SAMPLES = {"AutoETS": 300, "AutoARIMA": 20}
# By frequency
STEP = {"day": "D", "week": "7D", "month": "MS"}
SEASON_LENGTH = {"day": 7, "week": 1, "month": 12}  # ETS cannot fit a season of 52
LAGS = {"day": [1, 2, 7, 14], "week": [1, 2, 4, 8, 52], "month": [1, 2, 3, 12]}
WINDOWS = {"day": (7, 28), "week": (4, 16), "month": (3, 12)}
DATE_FEATURES = {"day": ["dayofweek", "day", "month"], "week": ["dayofyear", "month"], "month": ["month"]}


def dense(data: Path, as_of: date) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Every day of every series from its first sale, with its regressors; and the same for the horizon."""
    sales = pl.read_parquet(data / "sales.parquet").filter(pl.col("date") <= as_of)
    events = pl.read_csv(data / "events.csv", try_parse_dates=True)
    snap = events.filter(event="SNAP").select("date", "state", snap=pl.lit(1, pl.Int8))
    named = (
        events.filter(pl.col("event") != "SNAP")
        .unique("date", keep="first")
        .select("date", event=pl.col("event").rank("dense"))
    )
    pairs = (
        sales.group_by("store", "product")
        .agg(first=pl.min("date"))
        .sort("store", "product")
        .with_row_index("unique_id")
    )
    rows = (
        pairs.with_columns(date=pl.date_ranges("first", pl.lit(as_of) + pl.duration(days=HORIZON)))
        .explode("date")
        .join(sales, on=["date", "store", "product"], how="left")
        .sort("date")
        .join_asof(
            pl.read_parquet(data / "prices.parquet").sort("date"),
            on="date",
            by=["store", "product"],
            check_sortedness=False,
        )
        .join(pl.read_csv(data / "stores.csv"), on="store")
        .join(snap, on=["date", "state"], how="left")
        .join(named, on="date", how="left")
        .sort("unique_id", "date")
        .with_columns(pl.col("units", "snap", "event", "price").fill_null(0).cast(pl.Float32))
        .with_columns(
            relative=(pl.col("price") / pl.col("price").rolling_max(56, min_samples=1).over("unique_id")).fill_nan(1)
        )
        .with_columns(
            pl.col("store", "product").rank("dense").name.suffix("_code"), ds=pl.col("date").cast(pl.Datetime("ns"))
        )
        .rename({"units": "y"})
    )
    return rows.filter(pl.col("date") <= as_of), rows.filter(pl.col("date") > as_of)


def by_mlforecast(
    past: pl.DataFrame, future: pl.DataFrame, regressors: list[str], *, frequency: str, horizon: int
) -> pl.DataFrame:
    from lightgbm import LGBMRegressor
    from mlforecast import MLForecast
    from mlforecast.lag_transforms import ExpandingMean, RollingMean

    model = LGBMRegressor(
        objective="tweedie",
        tweedie_variance_power=1.1,
        n_estimators=300,
        num_leaves=127,
        learning_rate=0.06,
        n_jobs=2,
        verbose=-1,
    )
    forecaster = MLForecast(
        {"mean": model},
        freq=STEP[frequency],
        lags=LAGS[frequency],
        lag_transforms={1: [*map(RollingMean, WINDOWS[frequency]), ExpandingMean()]},
        date_features=DATE_FEATURES[frequency],
        num_threads=2,
    )
    known = ["unique_id", "ds", *regressors]
    static = ["store_code", "product_code"]
    forecaster.fit(past.select(*known, *static, "y").to_pandas(), static_features=static, dropna=False)
    return pl.from_pandas(forecaster.predict(horizon, X_df=future.select(known).to_pandas()))


def by_statsforecast(name: str, past: pl.DataFrame, *, frequency: str, horizon: int) -> pl.DataFrame:
    from statsforecast import StatsForecast, models

    model = getattr(models, name)(season_length=SEASON_LENGTH[frequency], alias="mean")
    forecaster = StatsForecast([model], STEP[frequency], n_jobs=2, fallback_model=models.Naive())
    return pl.from_pandas(forecaster.forecast(h=horizon, df=past.select("unique_id", "ds", "y").to_pandas()))


def main() -> None:
    name, data, as_of, output = sys.argv[1:]
    past, future = dense(Path(data), date.fromisoformat(as_of))
    series = past["unique_id"].n_unique()
    if name in SAMPLES:
        past = past.filter(
            pl.col("unique_id").is_in(past["unique_id"].unique().sample(SAMPLES[name], seed=0).implode())
        )
    start = time.perf_counter()
    if name in SAMPLES:
        found = by_statsforecast(name, past, frequency="day", horizon=HORIZON)
    else:
        found = by_mlforecast(past, future, ["price", "relative", "snap", "event"], frequency="day", horizon=HORIZON)
    seconds = (time.perf_counter() - start) * series / SAMPLES.get(name, series)
    found = found.select(
        pl.col("unique_id").cast(pl.UInt32), pl.col("ds").cast(pl.Date).alias("date"), pl.col("mean").clip(0)
    )
    future.join(found, on=["unique_id", "date"]).select("date", "store", "product", "mean").write_parquet(output)
    print(seconds)


if __name__ == "__main__":
    main()
