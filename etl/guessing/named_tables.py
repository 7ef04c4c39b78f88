"""Tables other than the sales, whose columns are told by their names and kinds."""

from shelfcast.etl.guessing.groups import hierarchy, may_be_level
from shelfcast.etl.guessing.guess import Guess
from shelfcast.etl.guessing.links import links
from shelfcast.etl.guessing.profile import NO_DAY, Column
from shelfcast.etl.guessing.sample import Export
from shelfcast.etl.reading.dates import looks_like_date
from shelfcast.etl.reading.names import USUAL_NAMES, folded, likeness, words_of
from shelfcast.etl.reading.titles import names_groups
from shelfcast.etl.tables import input_tables
from shelfcast.etl.tables.table import Table
from shelfcast.models.settings import HierarchySettings
from shelfcast.warehouse.alert import name_some
from shelfcast.warehouse.errors import InputError

TABLES = input_tables(HierarchySettings())


def by_names(columns: list[Column], table: Table, known: dict[str, str]) -> dict[str, str]:
    """Ours -> the file's, for as many as can be told. `known` are settled already."""
    found = dict(known)

    def take(name: str, titles: list[str]) -> None:
        if free := [title for title in titles if folded(title) not in map(folded, found.values())]:
            found.setdefault(name, free[0])

    def fitting(name: str) -> list[str]:
        return [column.title for column in columns if _holds(column, table.columns[name])]

    for name in table.columns:
        take(
            name,
            [
                column.title
                for column in columns
                if folded(column.title) == folded(name) and (name != "date" or column.title in fitting(name))
            ],
        )
    for name in (name for name in table.columns if name in USUAL_NAMES):
        ranks = {title: rank for title in fitting(name) if (rank := likeness(title, name)) is not None}
        take(name, sorted(ranks, key=ranks.__getitem__))
    if "date" in table.required:
        take("date", [column.title for column in columns if column.kind == "date"])
    return found


def _holds(column: Column, kind: str) -> bool:
    if kind == "date":
        return column.kind == "date" or (column.kind == "number" and bool((column.days != NO_DAY).mean() > 0.75))
    return column.kind != "empty" and kind in ("text", column.kind)


def table_named(export: Export, beside_others: bool) -> str | None:
    """The table, other than sales, that its name or its columns' names make it."""
    words, folder = folded(export.stem).split(), export.paths[0].parent.name
    for name in TABLES:
        if words == folded(name).split() or folder == name:
            return None if name == "sales" else name
    if "sales" in words or not beside_others:
        return None
    columns = [Column(column) for column in export.sample[:, :100]]
    if any(column.kind == "number" and column.hint.measure in ("units", "sales", "money") for column in columns):
        return None
    if any(column.hint.label == "order" for column in columns):
        return None
    named = [name for name in TABLES if name in words]
    fitting = (name for name in (*named, "prices", "promotions", "events") if not TABLES[name].facts)
    return next(
        (name for name in fitting if TABLES[name].required.keys() <= by_names(columns, TABLES[name], {}).keys()), None
    )


def guess_named(name: str, exports: list[Export], known: dict[str, str], lists: list[Export]) -> Guess:
    """`known` are the columns whose values match the sales'. A list may take its groups from one of `lists`."""
    table, export = TABLES[name], exports[0]
    sample, guess = export.sample, Guess(name, exports)
    dated = [title for title in export.titles if looks_like_date(title)] if table.value else []
    columns = [Column(column) for column in sample if len(dated) < 2 or column.name not in dated]
    guess.columns = by_names(columns, table, known)
    if len(dated) > 1 and "date" not in guess.columns:
        guess.settings["layout"], guess.across = "dates_across", dated
    may_be_absent = {"date", table.value} if guess.across else set()
    if table.scope and any(names_groups(title, "product") for title in export.titles):
        may_be_absent.add("product")
    for ours in table.required.keys() - guess.columns.keys() - may_be_absent:
        raise InputError(
            f'{export.name} is taken for the table {name}, but has no column that is plainly "{ours}"; it has '
            f'{name_some(export.titles, 12)}. Call one of them "{ours}", or leave the file out.'
        )
    if table.other_numbers:
        guess.across = [
            c.title for c in columns if c.title not in guess.columns.values() and (c.kind == "number" or c.is_yes_no)
        ]
    if "name" in table.columns:
        named = (
            c
            for c in columns
            if c.kind == "text" and "name" in words_of(c.title).split() and c.hint.label in (*table.facts, "name")
        )
        if title := next((c.title for c in named if c.title not in guess.columns.values()), None):
            guess.columns.setdefault("name", title)
    for side in table.facts:
        free = [column for column in columns if column.title not in guess.columns.values()]
        link = max((link for other in lists for link in links(free, other)), key=lambda link: link.points, default=None)
        rows = export.whole(export.titles)
        rows = link.joined(rows) if link else rows
        levels = [
            title
            for title in rows.columns
            if title not in guess.columns.values() and may_be_level(Column(rows[title]), side)
        ]
        guess.levels[side] = hierarchy(rows, guess.columns[side], levels, side)
        if link and (join := link.settings(export.titles, set(guess.levels[side])))["take"]:
            guess.settings["join"], guess.joined = {link.name: join}, {link.name: link.export}
    used = {*guess.columns.values(), *guess.across, *(title for levels in guess.levels.values() for title in levels)}
    guess.aside = [title for title in export.titles if title not in used]
    guess.shown = {
        ours: (theirs, "its values match the sales'" if ours in known else "its name")
        for ours, theirs in guess.columns.items()
    }
    return guess
