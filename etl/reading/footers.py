"""Finds the lines of a report that are no rows of its table: totals, rules, and footers such as "Page 1 of 3"."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import polars as pl

from etl.reading.names import TOTALS, folded
from etl.reading.sheet import LINE, Batch, Sheet

TOTAL_WORDS = rf"{TOTALS}|total général|sub[- ]?totals?|sous[- ]total|zwischensumme|(?:gesamt)?ergebnis|общий итог"
# What may stand beside such a word in a total's label, other than a number or the name of what is summed
_FILLER = (
    r"for|of|all|overall|grand|report|rows?|lines?|items?|products?|stores?|suppliers?|orders?|units|qty|quantity|"
    r"sales|stock|on hand|value|по|fur|alle|pour|de|\d+"
)
_MADE = "printed|generated|exported|created|prepared|run|gedruckt|erstellt|imprimé|généré|impreso|generado|сформирован"
_COUNTED = "rows?|records?|lines?|items?|zeilen|datensätze|lignes|filas|registros|строк[аи]?|записей"
_FOOTER = rf"""(?ix)^[\W_]*(?:
    (?:report\s+)?(?:{_MADE})(?:\s*:|\s+(?:on|by|at|from|with|am|von|le|par|el|por)\b|\s+\d+[-./\s]\w+[-./\s]\d)
    | (?:page|seite|p[aá]gina|страница|стр\.?)\s*\d+(?:\s*(?:of|von|sur|de|из|/)\s*\d+)?\W*$
    | \d[\d,.]*\s+(?:{_COUNTED})(?:\(s\))?(?:\s+(?:affected|selected|exported|returned|found|listed|in\s+total))?\W*$
    | (?:{_COUNTED}|(?:row|record)\s+count|count|source|notes?|filters?|quelle|fuente|источник)\s*:
    | end\s+of\s+(?:report|file|list|data|export)\b
    | (?:confidential|copyright)\W*(?:$|\d|[-–:])
) | ^\s*(?:©|[*\#]+\s)"""
_HAS_TOTAL = rf"(?i)\b(?:{TOTAL_WORDS})\b"
_NUMBER = r"[^\w]*\w{0,3}[^\w]*\d[\d\W]*\w{0,3}\W*"
_RULE = r"^\s*[-=_+`]{3}[-=_+`\s]*(?:csv)?$"  # a line drawn across the page
LEAST_WORDS_OF_A_REMARK = 4


@dataclass
class Footers:
    """Takes totals and footers out of a sheet's batches, before their cells are read as dates and numbers."""

    width: int  # of the sheet as written
    naming: set[int]  # the columns of ids and dates. A row that fills one of them, beside its label, is no total.
    product: int | None  # the column of products, in a table where a row that leaves it empty is about all of them
    is_name: Callable[[str], bool]  # whether a product, store or group is called so
    lines: set[int] = field(default_factory=set)  # those passed over

    def taken_from(self, sheet: Sheet) -> Sheet:
        return replace(sheet, batches=lambda: map(self._without, sheet.batches()))

    def _without(self, batch: Batch) -> Batch:
        cells = batch.rows.select(LINE, *map(str, range(self.width)))
        labels = self._labels(cells)
        distinct = labels.unique().drop_nulls()
        has_total = distinct.str.contains(_HAS_TOTAL)
        suspects = distinct.filter(has_total | distinct.str.contains(_FOOTER) | distinct.str.contains(_RULE))
        if suspects.is_empty():
            return batch
        ids = pl.sum_horizontal(pl.lit(0), *(_filled(cells, str(place)) for place in self.naming))
        rows = cells.with_columns(label=labels)
        rows = rows.filter(labels.is_in(suspects.implode()), (ids <= 1) | labels.str.contains(_RULE))
        lines = [line for line, *row, label in rows.iter_rows() if self._is_no_row(line, label.strip(), row, cells)]
        self.lines.update(lines)
        kept = ~batch.rows[LINE].is_in(lines)
        typed = {place: marks.filter(kept) for place, marks in batch.typed.items()}
        return replace(batch, rows=batch.rows.filter(kept), typed=typed)

    def _labels(self, cells: pl.DataFrame) -> pl.Series:
        """Each row's first cell; but in a row with no product, any cell that speaks of a total."""
        first = _first_cells(cells)
        if self.product is None:
            return first
        places = cells.select(pl.arg_where(~_filled(cells, str(self.product)))).to_series()
        texts = [pl.col(name) for name, kind in cells.schema.items() if kind == pl.String]
        if places.is_empty() or not texts:
            return first
        totals = cells[places].select(pl.coalesce(pl.when(text.str.contains(_HAS_TOTAL)).then(text) for text in texts))
        return first.clone().scatter(places, totals.to_series().fill_null(first[places]))

    def _is_no_row(self, line: int, label: str, row: list[object], cells: pl.DataFrame) -> bool:
        if self.is_name(label):
            return False
        texts = {place: str(cell).strip() for place, cell in enumerate(row) if cell is not None and str(cell).strip()}
        place = min(place for place, text in texts.items() if text == label)
        leads_its_row = place == min(texts)
        # A subtotal may follow the name of its store or group.
        texts = {
            other: text for other, text in texts.items() if other > place or (other < place and not self.is_name(text))
        }
        if re.search(_RULE, label):
            return not any(map(str.isalnum, "".join(texts.values())))
        if re.search(_FOOTER, label) and (not texts or label.endswith(":")):
            return True
        if texts.keys() & self.naming or not all(re.fullmatch(_NUMBER, text) for text in texts.values()):
            return False
        column = cells[str(place)].cast(pl.String).str.strip_chars()
        ids = self.naming if self.product in (None, place) else {self.product}
        with_an_id = pl.any_horizontal(False, *(_filled(cells, str(other)) for other in ids - {place}))
        if len(cells.filter(column == label, with_an_id)):
            return False  # a supplier of that name
        parts = re.fullmatch(rf"(?i)\W*(?:{TOTAL_WORDS})\b(.*)|(.*?)\b(?:{TOTAL_WORDS})\W*", label)
        if parts is None:
            return False
        summed = _without_filler(parts[1] or parts[2] or "")
        if not summed:
            return column.n_unique() > 1
        # In a list of suppliers, whose rows have no id, the last may well be Total Produce.
        closes_a_list = line == cells[LINE][-1] and len(cells.filter(with_an_id)) > 1 and place not in self.naming
        names = {_without_filler(name) for name in column.unique().drop_nulls()}
        return bool(texts) and ((leads_its_row and closes_a_list) or summed in names)


def without_remarks(rejected: pl.DataFrame, separator: str, last_row: int) -> pl.DataFrame:
    """Of the lines that cannot be read as rows, those that were meant as rows.

    The others are totals, footers, and sentences below `last_row`, the last line that was read.
    """
    text = pl.col("text")
    mark = "\t" if separator == "\t" else re.escape(separator)
    undated = ~text.str.contains(r"\d{1,4}[-./]\d{1,2}[-./]\d{2,4}")
    total = text.str.contains(rf"(?i)(?:^|{mark})[\s\"]*(?:{TOTAL_WORDS})\b") & undated
    alone = text.str.strip_chars(f'{separator}" ')
    one_cell = ~alone.str.contains(rf"{mark}\S")
    sentence = one_cell & (alone.str.count_matches(r"\p{L}{2,}") >= LEAST_WORDS_OF_A_REMARK)
    footer = alone.str.replace_all(mark, " ").str.contains(_FOOTER)
    return rejected.filter(~total, ~footer, ~(sentence & (pl.col(LINE) > last_row)))


def _without_filler(text: str) -> str:
    return " ".join(re.sub(rf"\b(?:{_FILLER})\b", " ", folded(text)).split())


def _filled(cells: pl.DataFrame, name: str) -> pl.Expr:
    if cells[name].dtype == pl.String:
        return (pl.col(name).str.strip_chars() != "").fill_null(False)
    return pl.col(name).is_not_null()


def _first_cells(cells: pl.DataFrame) -> pl.Series:
    """Each row's first filled cell, if that is text."""
    first = pl.repeat(None, len(cells), dtype=pl.String, eager=True)
    pending = pl.repeat(True, len(cells), eager=True)
    for column in cells.drop(LINE):
        if column.dtype == pl.String:
            filled = (column != "").fill_null(False)
            first = column.zip_with(pending & filled, first)
        else:
            filled = column.is_not_null()
        pending &= ~filled
        if not pending.any():
            break
    return first
