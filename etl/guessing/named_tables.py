"""Recognises the tables other than the sales, and their columns, by names and kinds of values alone."""

from dataclasses import dataclass

from shelfcast.etl.guessing.columns import kinds
from shelfcast.etl.guessing.columns.column import NO_DAY, Column, columns_of
from shelfcast.etl.guessing.files.export import Export
from shelfcast.etl.guessing.files.links import find_links
from shelfcast.etl.guessing.guess import BY_NAME, Explanation, Guess
from shelfcast.etl.guessing.hierarchy import find_levels, may_be_level
from shelfcast.etl.guessing.listing import LISTED
from shelfcast.etl.reading.dates import looks_like_date
from shelfcast.etl.reading.names import USUAL_NAMES, folded, likeness, words_of
from shelfcast.etl.reading.titles import names_groups
from shelfcast.etl.tables import ALSO_OF_TILLS, input_tables
from shelfcast.etl.tables.table import Table
from shelfcast.models.settings import HierarchySettings
from shelfcast.warehouse.alert import name_some
from shelfcast.warehouse.errors import InputError

TABLES = {name: table for name, table in input_tables(HierarchySettings()).items() if name != ALSO_OF_TILLS}
_KNOWN_BY_COLUMNS = ("prices", "promotions", "events")  # these need not have their name in the file's


@dataclass(frozen=True, kw_only=True)
class NamedTableSettings:
    max_columns: int = 100  # only an export's first so many tell which table it is


SETTINGS = NamedTableSettings()


def table_named(export: Export, *, is_alone: bool) -> str | None:
    """The table, other than sales, that its name or its folder makes it; or, beside other exports, its titles."""
    words = folded(export.stem).split()
    folder = export.paths[0].parent.name
    for name in TABLES:
        if words == folded(name).split() or folder == name:
            return None if name == "sales" else name
    if "sales" in words or is_alone:
        return None
    columns = columns_of(export.sample[:, : SETTINGS.max_columns])
    if any(map(_suggests_sales, columns)):
        return None
    mentioned = [name for name in TABLES if name in words]
    for name in (*mentioned, *_KNOWN_BY_COLUMNS):
        table = TABLES[name]
        if not table.facts and table.required.keys() <= match_columns(columns, table, known={}).keys():
            return name
    return None


def _suggests_sales(column: Column) -> bool:
    is_amount_sold = column.kind == "number" and column.hint.measure in ("units", "sales", "money")
    return is_amount_sold or column.hint.label == "order"


def match_columns(columns: list[Column], table: Table, *, known: dict[str, str]) -> dict[str, str]:
    """Role -> the file's title, for as many of the table's columns as can be told. `known` are settled already."""
    matched = dict(known)

    def take_first_free(role: str, titles: list[str]) -> None:
        taken = set(map(folded, matched.values()))
        if free := [title for title in titles if folded(title) not in taken]:
            matched.setdefault(role, free[0])

    # Our own names come first, then names that are usual for a role, and last any column of dates.
    for role, kind in table.columns.items():
        same_name = [column for column in columns if folded(column.title) == folded(role)]
        take_first_free(role, [column.title for column in same_name if role != "date" or _holds(column, kind)])
    for role, kind in table.columns.items():
        if role in USUAL_NAMES:
            likenesses = {column.title: likeness(column.title, role) for column in columns if _holds(column, kind)}
            ranks = {title: rank for title, rank in likenesses.items() if rank is not None}
            take_first_free(role, sorted(ranks, key=lambda title: ranks[title]))
    if "date" in table.required:
        take_first_free("date", [column.title for column in columns if column.kind == "date"])
    return matched


def _holds(column: Column, kind: str) -> bool:
    """Whether its values can be read as that kind."""
    if kind == "date" and column.kind == "number":
        return bool((column.days != NO_DAY).mean() > kinds.SETTINGS.min_date_share)
    return column.kind != "empty" and kind in ("text", column.kind)


def guess_named_table(name: str, exports: list[Export], *, known: dict[str, str], spare_exports: list[Export]) -> Guess:
    """`known` are the columns that match the sales'. A list may take its groups from one of `spare_exports`."""
    table = TABLES[name]
    export = exports[0]
    guess = Guess(table=name, exports=exports)
    date_titles = [title for title in export.titles if looks_like_date(title)]
    if not table.value or len(date_titles) == 1:
        date_titles = []
    columns = [Column(texts) for texts in export.sample if texts.name not in date_titles]
    guess.columns = match_columns(columns, table, known=known)
    if date_titles and "date" not in guess.columns:
        guess.settings["layout"] = "dates_across"
        guess.across = date_titles
    _refuse_missing_columns(guess, table)

    if table.other_numbers:
        guess.across = [column.title for column in _free(columns, guess) if column.kind == "number" or column.is_yes_no]
    names = [column for column in _free(columns, guess) if _holds_names(column, table)]
    if names and "name" in table.columns:
        guess.columns.setdefault("name", names[0].title)
    for side in table.facts:
        _take_levels(guess, side, free=_free(columns, guess), spare_exports=spare_exports)

    used = {*guess.columns.values(), *guess.across, *guess.level_titles}
    guess.aside = [title for title in export.titles if title not in used]
    for role, title in guess.columns.items():
        why = "its values match the sales'" if role in known else BY_NAME
        guess.explanations[role] = Explanation(taken=title, why=why)
    return guess


def _free(columns: list[Column], guess: Guess) -> list[Column]:
    return [column for column in columns if column.title not in guess.columns.values()]


def _refuse_missing_columns(guess: Guess, table: Table) -> None:
    export = guess.exports[0]
    may_be_absent = {"date", table.value} if guess.across else set()
    if table.scope and any(names_groups(title, "product") for title in export.titles):
        may_be_absent.add("product")
    if missing := table.required.keys() - guess.columns.keys() - may_be_absent:
        role = next(iter(missing))
        raise InputError(
            f'{export.name} is taken for the table {guess.table}, but has no column that is plainly "{role}"; it has '
            f'{name_some(export.titles, LISTED.titles)}. Call one of them "{role}", or leave the file out.'
        )


def _holds_names(column: Column, table: Table) -> bool:
    """Such as "Product name" in a list of products, but not "Supplier name"."""
    is_titled_name = "name" in words_of(column.title).split()
    return column.kind == "text" and is_titled_name and column.hint.label in (*table.facts, "name")


def _take_levels(guess: Guess, side: str, *, free: list[Column], spare_exports: list[Export]) -> None:
    """The groups of a list, from its own columns and from those of an export that it refers to."""
    export = guess.exports[0]
    links = [link for other in spare_exports for link in find_links(free, other)]
    link = max(links, key=lambda link: link.points, default=None)
    rows = export.all_rows(export.titles)
    if link:
        rows = link.joined(rows)
    titles = [title for title in rows.columns if title not in guess.columns.values()]
    titles = [title for title in titles if may_be_level(Column(rows[title]), side)]
    guess.levels[side] = find_levels(rows, key=guess.columns[side], titles=titles, side=side)
    if link:
        config = link.config(own_titles=export.titles, used_titles=set(guess.levels[side]))
        if config:
            guess.add_join(link.name, link.export, config)
