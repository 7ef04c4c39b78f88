"""Builds a partition's dense panel from its staged Parquet files."""

import zlib
from dataclasses import dataclass, field

import fsspec
import numpy as np
import polars as pl

from shelfcast.etl.calendar.timeline import Timeline
from shelfcast.etl.panel.driver_values import UsedDriver, driver_values
from shelfcast.etl.panel.partitions import Partition
from shelfcast.etl.panel.plan_reach import PlanReach
from shelfcast.etl.panel.plans import price_rows, promotion_covers, promotion_spans
from shelfcast.etl.panel.stock import read_stock
from shelfcast.models.demand.drivers import build_drivers
from shelfcast.models.demand.offers import Plans
from shelfcast.models.demand.price_path import price_path
from shelfcast.models.demand.price_rows import PriceRows
from shelfcast.models.demand.returns import net_of_returns
from shelfcast.models.demand.successors import with_family_drivers
from shelfcast.models.structure.calendar import Calendar
from shelfcast.models.structure.hierarchy import Hierarchy, Nodes, Tree
from shelfcast.models.structure.panel import Likeness, Panel, PricePath, Recorded, listed_in
from shelfcast.models.structure.periods import STEPS
from shelfcast.models.structure.shelf import SOLD_OUT, UNKNOWN
from shelfcast.warehouse.errors import ShelfcastError

READY = "ready"
LABELS = 250
# The columns in which a staged row agrees with the one that it replaces
REPLACED_BY = {
    "prices": ["row", "day", "own"],
    "promotions": ["row", "first", "last", "kind"],
    "drivers": ["driver", "product_level", "product_node", "store_level", "store_node", "day"],
}


@dataclass(frozen=True)
class Chain:
    """What all partitions of a night share."""

    timeline: Timeline
    hierarchy: Hierarchy
    group_depth: int
    calendar: Calendar
    openness: np.ndarray
    with_rows: np.ndarray
    priced: bool
    stocked: bool  # whether the table `stock` has rows
    counted: bool  # and the history of `inventory` and `open_orders`
    promotion_kinds: list[str]
    plan_reach: PlanReach
    drivers: dict[str, UsedDriver]  # those of the drivers table, by name
    censored: bool  # whether sales out of stock are less than the demand that is wanted
    staged: str  # the URL of the staged files
    laid: dict[str, pl.DataFrame] = field(default_factory=dict)  # by table, staged rows of another plan


def read_panel(chain: Chain, partition: Partition) -> tuple[Panel, Recorded]:
    timeline, products, stores = chain.timeline, chain.hierarchy.products, chain.hierarchy.stores
    count, now, length = len(partition.series), timeline.length, timeline.length + timeline.horizon
    product, store, start, end = map(partition.column, ("product_code", "store_code", "start", "end"))
    pause = np.stack([partition.column("paused"), partition.column("resumed")], axis=1)
    days = _edge_days(timeline)
    period_of = np.repeat(np.arange(length), np.diff(days))
    rows_in_period = np.diff(days) if timeline.grain == "day" else np.ones(length)

    def summed(rows: pl.DataFrame | None, values: pl.Expr) -> np.ndarray:
        table = np.zeros((count, now), np.float32)
        if rows is not None:
            cells = rows["row"].to_numpy().astype(np.int64) * now + period_of[rows["day"].to_numpy()]
            weights = rows.select(values.cast(pl.Float64).fill_null(0)).to_series().to_numpy()
            table[:] = np.bincount(cells, weights, count * now).reshape(count, now)
        return table

    sales = read_staged(chain, "sales", partition)
    recorded = summed(sales, pl.col("units"))
    listed = listed_in(np.arange(now), start, end, pause)
    exposure = listed * chain.openness[store, :now]
    inputs = {}
    if sales is not None and sales["units"].has_nulls():
        empty, filled = summed(sales, pl.col("units").is_null()), summed(sales, pl.col("units").is_not_null())
        inputs["sales with no units"] = empty
        exposure *= np.where(
            filled > 0, np.maximum(1 - empty / rows_in_period[:now], 1 - (rows_in_period[:now] > 1)), empty == 0
        )
    step = STEPS[timeline.periods.frequency]
    units, unmatched = net_of_returns(recorded, on_show=exposure > 0, step=step)
    exposure[unmatched] = 0

    availability = shelf = sold_out = None
    if chain.stocked or chain.counted:
        stock = read_stock(
            np.maximum(recorded, 0) * (exposure > 0),
            table=read_staged(chain, "stock", partition),
            counts=read_staged(chain, "counts", partition),
            period_of=period_of,
            rows_in_period=rows_in_period[:now],
            step=step,
        )
        shelf = np.where(exposure > 0, stock.shelf, np.int8(UNKNOWN))
        if chain.stocked:
            availability = np.ones_like(recorded) if stock.availability is None else stock.availability
        if chain.censored:
            exposure *= stock.in_stock * (shelf < SOLD_OUT)
            sold_out = shelf == SOLD_OUT if (shelf == SOLD_OUT).any() else None

    listed_promotions = read_staged(chain, "promotions", partition)
    promotions = promotion_covers(listed_promotions, chain.promotion_kinds, count=count, edges=days)
    inputs |= {f"promotions of the kind {kind}": covered for kind, covered in promotions.items()}
    if availability is not None:
        inputs["stock"] = availability
    prices = None
    price = np.ones(count)
    if chain.priced:
        listed_prices = price_rows(read_staged(chain, "prices", partition))
        prices = _price_path(chain, partition, listed_prices, listed_promotions)
        price = listed_prices.on(days[now] - 1, count)
        inputs["prices"] = listed_prices.by_period(count, days[: now + 1])
    sizes = units.sum(axis=1, dtype=np.float64) / np.maximum(listed.sum(axis=1), 1)
    rivals = chain.hierarchy.lowest_groups(product, store)
    days_in_period = float(np.diff(days).mean())
    numbers = {name: np.full((count, length), np.nan, np.float32) for name in chain.drivers}
    if numbers and (given := read_staged(chain, "drivers", partition)) is not None:
        for name, driver in chain.drivers.items():
            numbers[name] = driver_values(given.filter(driver=name), driver, chain.hierarchy, product, store, days)
    inputs |= {f"the driver {name}": values for name, values in numbers.items()}
    plans = Plans(
        prices=prices,
        promotions=promotions,
        numbers=numbers,
        rivals=rivals,
        sizes=sizes,
        periods=now,
        days_in_period=days_in_period,
    )
    labels = np.stack([_labels(products)[product], _labels(stores)[store]], axis=1)
    panel = Panel(
        calendar=chain.calendar,
        horizon=timeline.horizon,
        units=units,
        exposure=exposure,
        sold_out=sold_out,
        availability=availability,
        shelf=shelf,
        forecasts_demand=chain.censored,
        drivers=build_drivers(plans),
        openness=chain.openness,
        product=product,
        store=store,
        group=products.codes[chain.group_depth][product],
        lowest_group=products.first_sibling[product],
        region=stores.first_sibling[store],
        labels=labels,
        start=start,
        end=end,
        pause=pause,
        prices=prices,
        awaited=partition.column("awaited"),
        family=Nodes.gather(partition.column("family"), store).of,
        likeness=Likeness(
            product=partition.column("like_product"),
            store=partition.column("like_store"),
            size=partition.column("size"),
        ),
    )
    return with_family_drivers(panel), Recorded(recorded, price, chain.with_rows, inputs)


def read_price_path(chain: Chain, partition: Partition) -> PricePath:
    """The panel's `prices` alone."""
    rows = price_rows(read_staged(chain, "prices", partition))
    return _price_path(chain, partition, rows, read_staged(chain, "promotions", partition))


def read_staged(chain: Chain, table: str, partition: Partition) -> pl.DataFrame | None:
    files, root = fsspec.url_to_fs(chain.staged)
    if not files.exists(f"{root}/{READY}"):
        raise ShelfcastError(f"A worker cannot see {chain.staged}. Set compute.scratch to storage that all can reach.")
    folder = f"{root}/{table}/part={partition.number}"
    frames = (
        [pl.read_parquet(files.cat_file(path)) for path in sorted(files.find(folder))] if files.exists(folder) else []
    )
    if table in chain.laid and len(laid := chain.laid[table].filter(part=partition.number).drop("part")):
        frames = [*(rows.join(laid, REPLACED_BY[table], how="anti") for rows in frames), laid]
    return pl.concat(frames, how="diagonal_relaxed") if frames else None


def _labels(tree: Tree) -> np.ndarray:
    parents = tree.nodes[tree.leaf - 1]
    return np.array([zlib.crc32(name.encode()) % LABELS for name in parents])[tree.codes[tree.leaf - 1]]


def _edge_days(timeline: Timeline) -> np.ndarray:
    """The periods' edges, counted from the first as staged rows count their days."""
    return (timeline.edges - timeline.edges[0]).astype(np.int64)


def _price_path(chain: Chain, partition: Partition, rows: PriceRows, promotions: pl.DataFrame | None) -> PricePath:
    return price_path(
        rows,
        promotion_spans(promotions),
        product=partition.column("product_code"),
        edges=_edge_days(chain.timeline),
        periods=chain.timeline.length,
        planned_periods=chain.plan_reach.prices,
        step=STEPS[chain.timeline.periods.frequency],
    )
