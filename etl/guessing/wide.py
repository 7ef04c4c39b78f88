"""Sheets with a column for each period, or for each product."""

import re
from collections import Counter
from typing import Any

import numpy as np

from shelfcast.etl.guessing.dating import FEWEST_PERIODS, RANGES, numbered_periods
from shelfcast.etl.guessing.doubt import Doubt, Given, Option
from shelfcast.etl.guessing.hints import Hint, hint_of
from shelfcast.etl.guessing.patterns import Patterns
from shelfcast.etl.guessing.profile import Column
from shelfcast.etl.guessing.readings import Readings
from shelfcast.etl.reading.dates import looks_like_date
from shelfcast.etl.reading.names import folded
from shelfcast.etl.reading.periods import month_places, numbered
from shelfcast.warehouse.alert import name_some

MOST_REPEATED = 0.05  # the share of the rows of a table of totals that may repeat another's date and store
MOST_ON_A_RECEIPT = 10  # usual units of one item; larger numbers in such cells are the items' codes


def period_titles(titles: list[str]) -> list[str]:
    """Those that are dates or months, or else the longest run that counts periods, as W0, W1, W2 do."""
    if months := month_places(titles):
        return [titles[place] for place in months]
    dated = [title for title in titles if looks_like_date(title)]
    found = {title: period for title in titles if (period := numbered(title)) and period[0] != "column"}
    compact = [title for title in titles if title.isdecimal() and len(title) in (5, 6)]
    if len(dated) > 1 or (
        len(compact) >= FEWEST_PERIODS and all(title[:2] in ("19", "20", "43", "44", "45", "46") for title in compact)
    ):
        return dated or compact
    sizes = Counter(prefix for prefix, _ in found.values())
    # Beside a column of weeks, P1 and P2 are products.
    timed = any(hint_of(title).time in ("week", "period", "day", "month") for title in titles if title not in found)
    prefixes = [
        prefix
        for prefix in sizes
        if hint_of(prefix).time or not ((timed and prefix) or hint_of(prefix).measure in ("price", "other"))
    ]
    for prefix in sorted(prefixes, key=lambda prefix: (not hint_of(prefix).time, -sizes[prefix])):
        run = {title: number for title, (its_prefix, number) in found.items() if its_prefix == prefix}
        if len(run) >= (3 if hint_of(prefix).time else FEWEST_PERIODS) and np.ptp(list(run.values())) == len(run) - 1:
            return list(run)
    return []


def period_settings(name: str, titles: list[str], others: list[Column], given: Given) -> dict[str, Any]:
    if month_places(titles):
        low, high = RANGES["year"]
        years = [c for c in others if c.whole == 1 and low <= c.known.min() <= c.known.max() <= high]
        if years := [c for c in years if c.hint.time == "year"] or [c for c in years if not c.hint.label]:
            return {"layout": "dates_across", "date_parts": {"year": years[0].title}}
        periods = numbered_periods(f"{name} has a column for each month", "month", 1, given, {})
        return {"layout": "dates_across", "numbered_periods": periods.model_dump()}
    if looks_like_date(titles[0]) or (titles[0].isdecimal() and len(titles[0]) > 4):
        return {"layout": "dates_across"}
    found = [period for title in titles if (period := numbered(title))]
    prefix, what = found[0][0], f'{name} has a column for each period, "{titles[0]}" to "{titles[-1]}"'
    length = hint_of(prefix).time if hint_of(prefix).time in ("day", "week", "month") else None
    periods = numbered_periods(what, length, min(number for _, number in found), given, {})
    return {"layout": "dates_across", "numbered_periods": periods.model_dump() | {"prefix": prefix}}


def clear_item_hints(patterns: Patterns) -> None:
    """Take the hints off columns whose titles each name one thing, as "Item 101", "Item Bread" and "Qty 240" do.

    The word says whose sales the column holds. Left as a hint, it would make those sales the products' names.
    """
    numbers = [column for column in patterns.columns if column.kind == "number"]
    items = _titled_as_items(numbers)
    others = [column for column in patterns.columns if column not in items]
    named = any(column.hint.label == "product" and column.hint.plain and not column.hint.measure for column in others)
    if not items or named or _has_count([column for column in numbers if column not in items], items):
        return
    stores = [column for column in others if patterns.presence(column) > 0.5 and patterns.completes_key(column, None)]
    # What never changes within a store, or a product, describes it.
    items = [column for column in items if all(patterns.follows(column, store) < 0.97 for store in stores)]
    totals = patterns.repeats() <= MOST_REPEATED or bool(stores)
    receipts = _are_sparse(items) and np.median([column.typical for column in items]) <= MOST_ON_A_RECEIPT
    if totals or receipts:
        for column in items:
            column.hint = Hint()


def _titled_as_items(numbers: list[Column]) -> list[Column]:
    """The columns titled with a word for a product and some name or number, or alike but for their numbers."""
    patterned = Counter(_pattern_of(column.title) for column in numbers)

    def is_item(column: Column) -> bool:
        hint, alike = column.hint, patterned[_pattern_of(column.title)]
        numbered = _pattern_of(column.title) != folded(column.title)
        if hint.time or hint.measure in ("price", "other") or (hint.plain and not numbered):
            return False
        if hint.label == "product":
            return True
        # Two sums, such as "Sales 2023" and "Sales 2024", may be of one product.
        return hint.label == "group" or alike >= (3 if hint.measure else 2)

    items = list(filter(is_item, numbers))
    return [column for column in items if column.hint.measure != "money"] or items


def _pattern_of(title: str) -> str:
    """The same for "Item 101" and "Item 240", or "Type A" and "Type B"."""
    return re.sub(r"\d+|\b[a-z]\b", "#", folded(title))


def _has_count(numbers: list[Column], goods: list[Column]) -> bool:
    """Whether one of `numbers` is titled as the units sold, and is not just the sum of `goods`."""
    counts = [column for column in numbers if column.hint.plain and column.hint.measure in ("units", "sales")]
    return any(not _is_total(count, [count, *(column for column in goods if column is not count)]) for count in counts)


def _are_sparse(goods: list[Column]) -> bool:
    """Whether most are nil in most rows, as when each row is a receipt."""
    return len(goods) >= 4 and bool(np.median([np.mean(np.nan_to_num(column.numbers) == 0) for column in goods]) > 0.5)


def product_columns(name: str, readings: Readings, store: Column | None, given: Given, english: bool) -> list[Column]:
    """The columns that are each a product's sales; none if the sheet is not of that kind."""
    patterns, amounts = readings.patterns, readings.amounts
    ignored = set(map(folded, given.ignore))
    numbers = [column for column in amounts.numbers if column is not store and folded(column.title) not in ignored]
    goods = [column for column in numbers if _may_be_product(column, patterns)]
    goods = [column for column in goods if not _is_total(column, goods)]
    if given.layout == "products_across":
        return goods
    units = readings.best.columns["units"]
    counted = _has_count(numbers, goods)
    billed = (
        units is not None
        and len(goods) <= 3
        and any(
            bill.price or bill.money.in_cents != units.in_cents or amounts.in_fixed_ratio(bill.money, units)
            for bill in amounts.bills(units, None)
        )
    )
    # A single price is that of a single product.
    priced = len(goods) <= 3 and sum(column.hint.plain and column.hint.measure == "price" for column in numbers) == 1
    if (
        len(goods) < 2
        or counted
        or billed
        or priced
        or (patterns.repeats(store) > MOST_REPEATED and not _are_sparse(goods))
    ):
        return []
    # The weather beside the products gives itself away by its title or its fractions; but so might "sun cream".
    whole = [column for column in goods if column.whole >= 0.99]
    odd = [column for column in goods if column.whole < 0.5]
    odd = odd if not english and len(whole) >= len(odd) and len(whole) + len(odd) == len(goods) else []
    if odd := odd + [column for column in goods if _sounds_like_none(column) or _is_flag(column, patterns)]:
        raise _which(name, [column for column in goods if column not in odd], odd, store, given)
    return goods


def _which(name: str, sure: list[Column], odd: list[Column], store: Column | None, given: Given) -> Doubt:
    def without(columns: list[Column]) -> Option:
        ignore = (*given.ignore, *(column.title for column in columns))
        return Option(
            f"leave aside {name_some(list(map(str, columns)), 3)}", {"layout": "products_across", "ignore": ignore}
        )

    options = [without(odd)] if sure else []
    options.append(Option("all are products", {"layout": "products_across"}))
    for column in odd if len(sure) + len(odd) <= 3 else ():
        columns = {"product": "", "store": store.title if store else "", "units": column.title}
        options.append(Option(f"one product; units = {column}", {"columns": columns}))
    options += [without([column]) for column in odd if len(odd) > 1]
    titles = name_some([f'"{column.title}"' for column in odd])
    return Doubt(
        f"{name} seems to have a column for each product, but {titles} may be something else. Which is right?", options
    )


def _sounds_like_none(column: Column) -> bool:
    return bool(column.hint.measure in ("other", "price") or column.hint.time)


def _is_flag(column: Column, patterns: Patterns) -> bool:
    """Or a share; or a product that sells one at most."""
    return patterns.enough and column.filled > 0.9 and (column.is_yes_no or np.abs(column.known).max() <= 1)


def _may_be_product(column: Column, patterns: Patterns) -> bool:
    hint, full = column.hint, column.filled > 0.9
    if _sounds_like_none(column) and (hint.plain or column.whole < 0.99):
        return False
    if hint.plain and (hint.measure == "money" or hint.code or hint.label in ("order", "store", "person")):
        return False
    flag = _is_flag(column, patterns) and bool(hint.plain or hint.measure or hint.time or hint.label == "detail")
    steady = flag or (patterns.enough and full and (column.distinct == 1 or patterns.is_calendar(column)))
    return not (steady or patterns.is_id(column) or np.mean(column.known < 0) > 0.03)


def _is_total(column: Column, goods: list[Column]) -> bool:
    if len(goods) < 3 or column.typical < max(other.typical for other in goods):
        return False
    others = [other for other in goods if other is not column]
    sums = (
        np.nansum([other.numbers for other in some], axis=0)
        for some in (others, [other for other in others if other.whole == 1])
    )
    return any(np.mean(np.abs(total - np.nan_to_num(column.numbers)) < 0.02) > 0.9 for total in sums)
