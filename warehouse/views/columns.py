"""A column, and those that several views share."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Column:
    name: str
    type: str  # DuckDB's name for it
    comment: str


QUANTILES = Column("*quantiles*", "DOUBLE", "Stands for one column for each quantile of the run")


def is_quantile(name: str) -> bool:
    return re.fullmatch(r"p\d+(_\d+)?", name) is not None


def quantile(name: str) -> Column:
    return Column(name, "DOUBLE", f"Units that are not exceeded with probability {name[1:].replace('_', '.')}%")


SHARED = {
    column.name: column
    for column in [
        Column("absolute_scale", "DOUBLE", "Mean absolute one-step change in sales, which scales pinball loss"),
        Column("actual", "DOUBLE", "Units sold in the periods scored"),
        Column("as_of", "DATE", "The last day of sales that the run used"),
        Column("bias", "DOUBLE", "Forecast over actual units, less 1: above 0 is too high"),
        Column("coverage", "DOUBLE", "Share of actual values from the lowest to the highest quantile"),
        Column("date", "DATE", "The first day of the period"),
        Column("depth", "INTEGER", "0 for the level all, then 1 more for each level down"),
        Column("driver", "VARCHAR", "What has the effect"),
        Column("end", "DATE", "The last day"),
        Column("factor", "DOUBLE", "What the forecast is multiplied by"),
        Column("file", "VARCHAR", "The input file"),
        Column("frequency", "VARCHAR", "The length of a period: day, week or month"),
        Column("horizon", "INTEGER", "How many periods are forecast"),
        Column("interval", "DOUBLE", "The share that coverage should reach"),
        Column("lead", "INTEGER", "Periods ahead, from 1; NULL pools leads"),
        Column("level", "VARCHAR", "A product level x a store level; overall is the mean over levels"),
        Column("mean", "DOUBLE", "Expected units"),
        Column("model", "VARCHAR", "The model's name"),
        Column("model_mean", "DOUBLE", "Expected units before overrides"),
        Column("name", "VARCHAR", "The name given in the input, if any"),
        Column("node", "VARCHAR", "The group it belongs to at this level"),
        Column("origin", "DATE", "The as_of of the forecast; NULL pools origins"),
        Column("periods", "INTEGER", "How many periods are summed, from the first one forecast"),
        Column("product", "VARCHAR", "The product's id"),
        Column("product_level", "VARCHAR", "all, a column of the product hierarchy, or product"),
        Column("product_node", "VARCHAR", "The product or product group; all at the level all"),
        Column("revenue", "DOUBLE", "Revenue over the last horizon of history; units where there are no prices"),
        Column("route", "VARCHAR", "store_group, chain_product, direct, baseline or pretrained"),
        Column("rows_loaded", "BIGINT", "Input rows taken"),
        Column("rows_read", "BIGINT", "Input rows read: loaded plus rejected"),
        Column("rows_rejected", "BIGINT", "Input rows that could not be read"),
        Column("run_id", "INTEGER", "The run's number"),
        Column("scale", "DOUBLE", "Mean squared one-step change in sales, which scales WRMSSE"),
        Column("spl", "DOUBLE", "Scaled pinball loss of the quantiles, weighted by revenue"),
        Column("start", "DATE", "The first day"),
        Column("started_at", "TIMESTAMP", "When it started, in UTC"),
        Column("store", "VARCHAR", "The store's id"),
        Column("store_level", "VARCHAR", "all, a column of the store hierarchy, or store"),
        Column("store_node", "VARCHAR", "The store or store group; all at the level all"),
        Column("units", "DOUBLE", "Units sold, less returns"),
        Column("wape", "DOUBLE", "Sum of absolute errors over sum of actual units"),
        Column("weight", "DOUBLE", "Its weight in the blend"),
        Column(
            "wrmsse",
            "DOUBLE",
            "Root mean squared scaled error, weighted by revenue; live over all leads, once a whole horizon has sold",
        ),
    ]
}
