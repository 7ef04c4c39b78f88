"""The terms on which products are ordered."""

import re

import polars as pl

from shelfcast.etl.reading.sheet import LINE
from shelfcast.etl.tables.table import BACKWARDS, SIDES, SPAN_TITLES, Kind, Scope, Source, Table, spread
from shelfcast.models.orders.settings import HIGHEST_SERVICE
from shelfcast.models.settings import LONGEST_HORIZON, HierarchySettings
from shelfcast.models.structure.periods import WEEKDAYS
from shelfcast.warehouse.keeping import Snapshot

DAY_SETS = ("order_days", "delivery_days")
AMOUNTS = ("minimum", "minimum_value", "display", "capacity", "unit_cost", "fixed", "holding_cost")
SWITCHES = ("hold", "by_margin")
NUMBERS = ("lead_time", "review", "shelf_life", "pack", *AMOUNTS, "shortage_cost", "service_level", *SWITCHES)
TERMS: dict[str, Kind] = dict.fromkeys(("supplier", "supplier_sku", *DAY_SETS), "text")
TERMS |= dict.fromkeys(NUMBERS, "number")
OTHER_TITLES = SPAN_TITLES | {
    "product": r"^(sku|item|article|artikel|product|ean|upc|артикул|товар)( ?(id|code|no|nr|number|nummer))?$",
    "supplier": r"^(supplier|vendor|lieferant|fournisseur|proveedor|поставщик)( (name|id|code|no))?$",
    "supplier_sku": r"^(supplier|vendor|their) ?s? ?(sku|item|article|product|part|ref)|^(supplier|vendor) code$",
    "lead_time": r"\blead|lieferzeit|delai|plazo|срок поставки",
    "review": r"review|order (cycle|interval|frequency)",
    "order_days": r"order(ing)? day|bestelltag",
    "delivery_days": r"delivery day|liefertag",
    "shelf_life": r"\blife|haltbar|годн",
    "pack": r"\bpack|\bcase|carton|multiple|gebinde|\bvpe\b|colis|упаков|кратн",
    "minimum_value": r"\bmin.*(value|amount|wert|сумм)|\bmov\b",
    "minimum": r"\bmin.*(order|qty|quantity|menge)|\bmoq\b",
    "display": r"display|presentation",
    "capacity": r"capacit|kapazit|max.* (stock|shelf)",
    "holding_cost": r"holding|carrying",
    "shortage_cost": r"shortage|stock ?out",
    "unit_cost": r"\bcost|purchase price|einkaufspreis|закуп|себестоим",
    "service_level": r"service",
    "hold": r"\bhold\b|blocked",
    "fixed": r"fixed|standing order",
}
_NAMES = [day.lower() for day in WEEKDAYS]
_DAY = rf"({'|'.join(_NAMES)})(?:[a-z]*day|s|rs?)?\b\.?"


def table(hierarchy: HierarchySettings) -> Table:
    def stored(rows: pl.DataFrame, source: Source) -> dict[str, pl.DataFrame]:
        rows = rows.filter(pl.any_horizontal(pl.col(*TERMS).is_not_null()))
        return {"supply": spread(rows).with_columns(position=source.delivery * 2**32 + pl.col(LINE))}

    def periods(name: str, least: int, most: int) -> dict[str, pl.Expr]:
        wrong = (pl.col(name) % 1 != 0) | ~pl.col(name).is_between(least, most)
        return {f"{name} must be a whole number of periods, from {least} to {most:,}": wrong}

    days = rf"(?i)^(?:daily|{_DAY}(?:[\s,;/|–-]+{_DAY})*)$"
    return Table(
        "supply",
        Snapshot("supply"),
        required={},
        optional={"product": "text", "store": "text", "start": "date", "end": "date", **TERMS},
        scope=Scope(levels=SIDES),
        one_of=tuple(TERMS),
        other_titles=OTHER_TITLES,
        yes_no=SWITCHES,
        checks={
            **BACKWARDS,
            "pack must be above 0: give the units in a pack, or leave it empty": pl.col("pack") <= 0,
            **periods("lead_time", 0, LONGEST_HORIZON),
            **periods("review", 1, LONGEST_HORIZON),
            **periods("shelf_life", 1, 100_000),
            **{f"{name} must not be negative": pl.col(name) < 0 for name in AMOUNTS},
            "shortage_cost must be above 0": pl.col("shortage_cost") <= 0,
            f"service_level must be above 0 and at most {HIGHEST_SERVICE}: write 0.95, or 95%": ~pl.col(
                "service_level"
            ).is_between(0, HIGHEST_SERVICE, closed="right"),
            **{f"{name} must be true or false": ~pl.col(name).is_in([0.0, 1.0]) for name in SWITCHES},
            **{f"{name} must be weekdays, as in mon wed fri": ~pl.col(name).str.contains(days) for name in DAY_SETS},
        },
        stored=stored,
    )


def weekday_bits(text: str) -> int:
    """A bit for each day of "mon wed fri" or "Mon-Fri", Monday's the lowest."""
    days: set[int] = set()
    for span in re.finditer(rf"{_DAY}(?:\s*[–-]\s*{_DAY})*", text.lower().replace("daily", "mon-sun")):
        named = [_NAMES.index(name) for name in re.findall(_DAY, span[0])]
        # Mon-Wed-Fri is a list.
        days |= {(named[0] + n) % 7 for n in range((named[1] - named[0]) % 7 + 1)} if len(named) == 2 else set(named)
    return sum(1 << day for day in days)
