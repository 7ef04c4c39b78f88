"""Rows to lay over a night's plan: read as a night reads them, and staged as if a newer file had brought them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from shelfcast.etl.calendar.events import SCOPE
from shelfcast.etl.panel.build import REPLACED_BY, Chain, read_staged
from shelfcast.etl.panel.partitions import Partition, numbered_series
from shelfcast.etl.reading.files import readable, table_reader
from shelfcast.etl.reading.items import Items, ItemsBySide
from shelfcast.etl.reading.layout import MissingColumn
from shelfcast.etl.reading.rows import TableReader
from shelfcast.etl.reading.sheet import Batch, Sheet, numbered
from shelfcast.etl.scenario.held_prices import (
    STAGED,
    changes_and_returns,
    ending_spans,
    outranking_spans,
    period_edges,
    returned_to_plan,
    spelled_out,
)
from shelfcast.etl.scenario.night_plan import NightPlan, prices_ahead
from shelfcast.etl.settings import TableSettings
from shelfcast.etl.tables import input_tables
from shelfcast.etl.tables.table import Source, Table
from shelfcast.models.settings import HierarchySettings
from shelfcast.models.structure.hierarchy import Hierarchy
from shelfcast.warehouse.alert import Alert, name_some
from shelfcast.warehouse.errors import InputError
from shelfcast.warehouse.staging import staged_rows

TABLES = ("prices", "promotions", "events", "drivers")
OTHER_KINDS = "other kinds"
FORMATS = {"ignore", "date_order", "decimal", "encoding", "timezone"}
ENDS_EARLY = {"it ends before its date": pl.col("end") < pl.col("date")}
ASKED = STAGED | {"outranks": pl.Boolean}


@dataclass(frozen=True)
class OtherPlan:
    """Only the rows that the night did not have."""

    chain: Chain  # with the rows of prices, promotions and drivers laid over it
    events: pl.DataFrame | None
    asked_prices: pl.DataFrame  # staged, but not spelled out. `outranks` marks those that set stores' own rows aside.
    restates_prices: bool  # whether rows were left out for giving the prices that the night assumes

    def reaches(self, partition: Partition) -> np.ndarray:
        """For each series, whether a row is about it."""
        reached = np.zeros(len(partition.series), bool)
        for table in (*self.chain.laid, "events"):
            rows = self.events if table == "events" else self.chain.laid[table].filter(part=partition.number)
            if rows is not None and "row" in rows:
                reached[rows["row"].to_numpy()] = True
            elif rows is not None:
                for scope in rows.select(pl.selectors.ends_with("_level", "_node")).unique().iter_rows(named=True):
                    reached |= _under(self.chain.hierarchy, partition, scope)
        return reached


def read_plan_rows(
    name: str, given: Path | pl.DataFrame, settings: TableSettings, hierarchy: Hierarchy
) -> tuple[pl.DataFrame, list[Alert]]:
    """The rows as the database would hold them. They may be shaped like the project's own files, or plainly."""
    table = input_tables(HierarchySettings())[name]
    if name == "prices":
        table = replace(table, optional=table.optional | {"end": "date"}, checks=table.checks | ENDS_EARLY)
    items: ItemsBySide = {
        "product": Items.of_tree("product", hierarchy.products),
        "store": Items.of_tree("store", hierarchy.stores),
    }
    plain = TableSettings(**settings.model_dump(include=FORMATS, exclude_none=True))
    if settings != plain and not settings.join:
        try:
            return _read(table, given, settings, items)
        except MissingColumn:
            pass
    return _read(table, given, plain, items)


def _read(
    table: Table, given: Path | pl.DataFrame, settings: TableSettings, items: ItemsBySide
) -> tuple[pl.DataFrame, list[Alert]]:
    if isinstance(given, Path):
        sheets = table_reader(table, settings).sheets(given, str(given))
    else:
        frame = numbered(given.clone(), 1)
        sheets = [Sheet(table.name, given.columns, lambda: iter([Batch(frame)]))]
    frames, alerts = [], list[Alert]()
    empty_groups: list[str] = []
    for sheet in sheets:
        with readable(sheet.name):
            reader = TableReader(sheet, table, settings, items=items)
            for rows in reader:
                if len(rows.rejected):
                    line, reason, _ = rows.rejected.row(0)
                    place = "line" if isinstance(given, Path) else "row"
                    raise InputError(f"{sheet.name}, {place} {line}: {reason}. Mend it, or leave it out.")
                source = Source(sheet.name, 0, frozenset(reader.given), alerts)
                frames.append(table.to_store(rows.good, source)[table.name])
        alerts += reader.alerts + reader.unread
        empty_groups += [f'{level} "{node}"' for _, level, node in reader.scoping.unmatched_groups]
    if empty_groups:
        alerts.append(_tell_of_unknown(table.name, empty_groups, any_left=any(map(len, frames))))
    if not sum(map(len, frames)):
        raise InputError(f"{given if isinstance(given, Path) else table.name} has no rows of {table.name}.")
    found = pl.concat(frames, how="diagonal")
    if table.name == "prices":
        found, of_zeros = _above_zero(found)
        alerts += of_zeros
    return found, alerts


def _above_zero(prices: pl.DataFrame) -> tuple[pl.DataFrame, list[Alert]]:
    """A run skips a price of 0 too, so a copy of the project's table may hold some."""
    known = pl.col("price").fill_null(0) > 0
    skipped = prices.filter(~known).select(pl.format("{} on {}", "product", "date")).to_series()
    if skipped.is_empty():
        return prices, []
    message = f"A price that is 0 or empty counts as none: {name_some(skipped.unique().sort().to_list())}."
    if len(skipped) == len(prices):
        raise InputError(f"{message} Give a price above zero.")
    return prices.filter(known), [Alert("no_price", "warning", f"{message} Those rows do nothing.")]


def known_rows(name: str, rows: pl.DataFrame, hierarchy: Hierarchy) -> tuple[pl.DataFrame, list[Alert]]:
    """Without the rows about a product, store or group that is not forecast. If that leaves none, they are refused."""
    unknown: dict[str, None] = {}
    for side, tree in (("product", hierarchy.products), ("store", hierarchy.stores)):
        if f"{side}_level" not in rows and side not in rows:
            continue
        level, node = (pl.col(f"{side}_level"), f"{side}_node") if f"{side}_level" in rows else (pl.lit(side), side)
        nodes = zip(tree.levels, tree.nodes, strict=True)
        known = pl.any_horizontal((level == own) & pl.col(node).is_in(names.implode()) for own, names in nodes)
        strangers = rows.filter(~known).select(pl.format('{} "{}"', level, node)).to_series()
        unknown |= dict.fromkeys(strangers.unique(maintain_order=True))
        rows = rows.filter(known.fill_null(True))
    return rows, [_tell_of_unknown(name, list(unknown), any_left=len(rows) > 0)] if unknown else []


def _tell_of_unknown(table: str, unknown: list[str], any_left: bool) -> Alert:
    message = f"The published forecast has no {name_some(unknown)}"
    if not any_left:
        raise InputError(f"{message}, so no row of {table} applies. Check the ids.")
    return Alert("unknown_ids", "warning", f"{message}, so those rows of {table} do nothing.")


def lay_over(night: NightPlan, tables: Mapping[str, pl.DataFrame]) -> OtherPlan:
    chain = night.chain
    kinds = list(chain.promotion_kinds)
    laid = {}
    if "promotions" in tables:
        if OTHER_KINDS not in kinds:
            kinds += sorted(set(tables["promotions"]["kind"].fill_null("promotion")) - set(kinds))
        laid["promotions"] = _not_yet_in(night, "promotions", _staged(night, "promotions", tables["promotions"], kinds))
    if "drivers" in tables:
        laid["drivers"] = _not_yet_in(night, "drivers", _staged_drivers(chain, night.partitions, tables["drivers"]))
    asked_prices = pl.DataFrame(schema=ASKED | {"part": pl.Int64})
    restates_prices = False
    if "prices" in tables:
        promoted = replace(chain, laid=dict(laid), priced=True, promotion_kinds=kinds)
        laid["prices"], asked_prices, restates_prices = _laid_prices(night, promoted, tables["prices"])
    laid = {name: rows for name, rows in laid.items() if len(rows)}
    added = None
    if "events" in tables:
        known = night.events.rows
        added = tables["events"].select("date", "event", *SCOPE).join(known, known.columns, how="anti")
        added = added.filter(pl.col("date") >= chain.timeline.first_day)
    other = replace(chain, laid=laid, priced=chain.priced or "prices" in laid, promotion_kinds=kinds)
    return OtherPlan(other, added if added is not None and len(added) else None, asked_prices, restates_prices)


def _staged(night: NightPlan, table: str, rows: pl.DataFrame, kinds: list[str]) -> pl.DataFrame:
    frames = {table: rows, "series": numbered_series(night.partitions)}
    return staged_rows(table, frames, {**night.chain.timeline.staging_bounds, "kinds": kinds})


def _laid_prices(night: NightPlan, chain: Chain, rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame, bool]:
    """The staged rows to lay over the night's, with `OtherPlan.asked_prices` and `OtherPlan.restates_prices`.

    `chain` has the other plan's promotions. Prices with no `end` are laid first. Those with one lie over the result,
    which returns after them.
    """
    timeline = chain.timeline
    edges = period_edges(timeline)
    nothing = pl.DataFrame(schema=STAGED | {"part": pl.Int64})
    ending = rows.drop_nulls("end")
    lasting = rows.filter(pl.col("end").is_null())
    given = (
        _staged(night, "prices", lasting, []).select(nothing.columns).cast(nothing.schema) if len(lasting) else nothing
    )
    not_yet_in = _not_yet_in(night, "prices", given)

    all_laid = [nothing]
    all_asked = [nothing.with_columns(outranks=False)]
    restates = False
    for partition in night.partitions:
        unseen = not_yet_in.filter(part=partition.number).select(*STAGED)
        spans = ending_spans(ending, partition, timeline)
        if unseen.is_empty() and spans.is_empty():
            continue
        part = pl.lit(partition.number, pl.Int64).alias("part")
        product = partition.series["product"]
        staged = night.rows("prices", partition)
        planned = (nothing if staged is None else staged).select(*STAGED).cast(pl.Schema(STAGED))
        lapses = _days_after_promotions(chain, partition)
        prices = night.prices(partition)
        new = changes_and_returns(unseen, assumed=prices.assumed, product=product, edges=edges)
        restates |= len(new) < len(unseen)
        laid = new.select(*STAGED)
        outranking = spans.clear()
        if len(new):
            own = given.filter(part=partition.number)
            outranking = outranking_spans(laid, given=own, planned=planned, product=product, edges=edges)
            outranking = outranking.join(new.filter("returns"), on=REPLACED_BY["prices"], how="anti")
            laid = _replaced(laid, by=spelled_out(outranking, planned=planned, lapses=lapses, edges=edges))
            laid = _replaced(laid, by=returned_to_plan(new, planned=planned, lapses=lapses, edges=edges, plan=prices))
        if len(spans):
            if len(laid) or "promotions" in chain.laid:
                prices = prices_ahead(replace(chain, laid=chain.laid | {"prices": laid.with_columns(part)}), partition)
            underneath = _replaced(planned, by=laid) if len(laid) else planned
            rows = spelled_out(spans, planned=underneath, lapses=lapses, edges=edges, otherwise=prices)
            laid = _replaced(laid, by=rows)
        all_laid.append(laid.with_columns(part))
        changes = new.filter(~pl.col("returns")).select(*STAGED)
        all_asked.append(pl.concat([changes, spans.select(*STAGED)]).with_columns(part, outranks=False))
        all_asked.append(outranking.select(*STAGED).with_columns(part, outranks=True))
    return pl.concat(all_laid), pl.concat(all_asked), restates


def _days_after_promotions(chain: Chain, partition: Partition) -> pl.DataFrame:
    """The `row` and `day` at which a cut may lapse."""
    promotions = read_staged(chain, "promotions", partition)
    days = pl.DataFrame(schema=STAGED) if promotions is None else promotions.with_columns(day=pl.col("last") + 1)
    return days.select("row", "day").cast({"row": pl.UInt32, "day": pl.Int32})


def _replaced(prices: pl.DataFrame, *, by: pl.DataFrame) -> pl.DataFrame:
    return pl.concat([prices, by]).unique(REPLACED_BY["prices"], keep="last", maintain_order=True)


def _staged_drivers(chain: Chain, partitions: list[Partition], rows: pl.DataFrame) -> pl.DataFrame:
    products, timeline = chain.hierarchy.products.frame("product"), chain.timeline
    nodes = numbered_series(partitions).select("product", "part").unique().join(products, on="product")
    nodes = nodes.select("part", product_level="level", product_node="node").unique()
    rows = rows.filter(pl.col("driver").is_in(list(chain.drivers)), pl.col("date") <= timeline.horizon_end)
    rows = rows.unique(pl.exclude("value"), keep="last").join(nodes, on=["product_level", "product_node"])
    return rows.with_columns(day=(pl.col("date") - timeline.first_day).dt.total_days().cast(pl.Int32)).drop("date")


def _not_yet_in(night: NightPlan, table: str, rows: pl.DataFrame) -> pl.DataFrame:
    """So that a whole table may be given, with a few rows edited."""
    new = [rows.clear()]
    for partition in night.partitions:
        if len(own := rows.filter(part=partition.number)):
            staged = night.rows(table, partition)
            new.append(own if staged is None else own.join(staged, staged.columns, how="anti"))
    return pl.concat(new).unique(["part", *REPLACED_BY[table]], keep="last", maintain_order=True)


def _under(hierarchy: Hierarchy, partition: Partition, scope: Mapping[str, str]) -> np.ndarray:
    products = hierarchy.products.under(scope.get("product_level", "all"), scope.get("product_node", "all"))
    stores = hierarchy.stores.under(scope["store_level"], scope["store_node"])
    return products[partition.column("product_code")] & stores[partition.column("store_code")]
