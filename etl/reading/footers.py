"""Finds the lines of a report that are no rows of its table: totals, rules, and footers such as "Page 1 of 3"."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import polars as pl

from shelfcast.etl.reading.dates import lacks_year, looks_like_date
from shelfcast.etl.reading.names import folded
from shelfcast.etl.reading.sheet import LINE, Batch, Sheet
from shelfcast.etl.reading.sum_rows import sum_rows
from shelfcast.etl.reading.total_words import HAS_TOTAL, beside_total_word, is_total_word

# What may stand beside such a word in a total's label, other than a number or the name of what is summed
_FILLER = (
    r"for|of|all|overall|grand|report|rows?|lines?|items?|products?|stores?|suppliers?|orders?|units|qty|quantity|"
    r"sales|stock|on hand|value|по|fur|alle|pour|de|\d+"
)
_MADE = (
    "printed|generated|exported|created|prepared|run|gedruckt|erstellt|imprimé|généré|impreso|generado|stampato|"
    "generato|afgedrukt|impresso|сформирован"
)
_COUNTED = "rows?|records?|lines?|items?|zeilen|datensätze|lignes|filas|registros|righe|regels|строк[аи]?|записей"
_FOOTER = rf"""(?ix)^[\W_]*(?:
    (?:report\s+)?(?:{_MADE})(?:\s*:|\s+(?:on|by|at|from|with|am|von|le|par|el|por|il|op|em)\b|\s+\d+[-./\s]\w+[-./\s]\d)
    | (?:page|seite|p[aá]gina|strona|страница|стр\.?)\s*\d+(?:\s*(?:of|von|sur|de|di|van|z|из|/)\s*\d+)?\W*$
    | \d[\d,.]*\s+(?:{_COUNTED})(?:\(s\))?(?:\s+(?:affected|selected|exported|returned|found|listed|in\s+total))?\W*$
    | (?:{_COUNTED}|(?:row|record)\s+count|count|source|notes?|filters?|quelle|stand|fuente|источник)\s*:
    | end\s+of\s+(?:report|file|list|data|export)\b
    | (?:confidential|copyright)\W*(?:$|\d|[-–:])
) | ^\s*(?:©|[*\#]+\s)"""
_AVERAGE = r"(?i)^\W*(?:average|avg|durchschnitt|mittelwert|moyenne|promedio|среднее)\W*$"
_NUMBER = r"[^\w]*\w{0,3}[^\w]*\d[\d\W]*\w{0,3}\W*"
_RULE = r"^\s*[-=_+`]{3}[-=_+`\s]*(?:csv)?$"  # a line drawn across the page
_LABELS = (HAS_TOTAL, _AVERAGE, _FOOTER, _RULE)
LEAST_WORDS_OF_A_REMARK = 4


@dataclass
class Footers:
    """Takes totals and footers out of a sheet's batches, before their cells are read as dates and numbers."""

    width: int  # of the sheet as written
    naming: set[int]  # the columns of ids and dates. A row that fills one of them, beside its label, is no total.
    dates: set[int]  # the columns of the dates that every row must have
    product: int | None  # the column of products, in a table where a row that leaves it empty is about all of them
    is_name: Callable[[str], bool]  # whether a product, store or group is called so
    ids_alone: bool  # whether one id makes a row, as in sales that have no column of dates
    finds_sums: bool  # whether a row with no id and no date stands out, and so may be one of sums
    lines: set[int] = field(default_factory=set)  # those passed over for their words
    sum_lines: set[int] = field(default_factory=set)  # those passed over for their numbers alone

    def taken_from(self, sheet: Sheet) -> Sheet:
        return replace(sheet, batches=lambda: map(self._without, sheet.batches()))

    def without_remarks(self, rejected: pl.DataFrame, separator: str, last_row: int) -> pl.DataFrame:
        """Of the lines that cannot be read as rows, those that were meant as rows.

        The others are totals, footers, and sentences below `last_row`, the last line that was read.
        """
        text = pl.col("text")
        mark = "\t" if separator == "\t" else re.escape(separator)
        alone = text.str.strip_chars(f'{separator}" ')
        one_cell = ~alone.str.contains(rf"{mark}\S")
        sentence = one_cell & (alone.str.count_matches(r"\p{L}{2,}") >= LEAST_WORDS_OF_A_REMARK)
        footer = alone.str.replace_all(mark, " ").str.contains(_FOOTER)
        lines = set(rejected.filter(footer | (sentence & (pl.col(LINE) > last_row)))[LINE])
        suspects = rejected.filter(text.str.contains(HAS_TOTAL)).select(LINE, "text")
        lines |= {line for line, written in suspects.rows() if self._is_total_line(written.split(separator))}
        self.lines |= lines
        return rejected.filter(~pl.col(LINE).is_in(list(lines)))

    def _is_total_line(self, cells: list[str]) -> bool:
        """Whether an unreadable line has no date, and a label such as "Total for March" with only numbers after it."""
        texts = [text for cell in cells if (text := cell.strip('" '))]
        labels = [place for place, text in enumerate(texts) if re.match(HAS_TOTAL, text)]
        if not labels or self.is_name(texts[labels[-1]]):
            return False
        # Without its year, 12.5 is as likely a number.
        dated = any(looks_like_date(text) or (lacks_year(text) and "." not in text) for text in texts)
        return not dated and _are_numbers(texts[labels[-1] + 1 :])

    def _without(self, batch: Batch) -> Batch:
        cells = batch.rows.select(LINE, *map(str, range(self.width)))
        lines = self._labelled_lines(cells)
        sum_lines = self._sum_lines(cells.filter(~pl.col(LINE).is_in(lines)) if lines else cells)
        if not lines and not sum_lines:
            return batch
        self.lines.update(lines)
        self.sum_lines.update(sum_lines)
        kept = ~batch.rows[LINE].is_in(lines + sum_lines)
        typed = {place: marks.filter(kept) for place, marks in batch.typed.items()}
        return replace(batch, rows=batch.rows.filter(kept), typed=typed)

    def _labelled_lines(self, cells: pl.DataFrame) -> list[int]:
        labels = self._labels(cells)
        distinct = labels.unique().drop_nulls()
        suspects = distinct.filter(distinct.str.contains("|".join(f"(?:{one})" for one in _LABELS)))
        if suspects.is_empty():
            return []
        ids = pl.sum_horizontal(pl.lit(0), *(_filled(cells, str(place)) for place in self.naming))
        rows = cells.with_columns(label=labels)
        rows = rows.filter(labels.is_in(suspects.implode()), (ids <= 1) | labels.str.contains(_RULE))
        return [line for line, *row, label in rows.iter_rows() if self._is_no_row(line, label.strip(), row, cells)]

    def _sum_lines(self, cells: pl.DataFrame) -> list[int]:
        if not self.finds_sums:
            return []
        has_id = pl.repeat(False, len(cells), eager=True)
        for name in map(str, self.naming):
            has_id |= cells.select(_filled(cells, name)).to_series()
            if has_id.all():
                return []
        others = cells.drop(LINE, *map(str, self.naming))
        return [cells[LINE][place] for place in sum_rows(others, has_id, self.is_name)]

    def _labels(self, cells: pl.DataFrame) -> pl.Series:
        """Each row's first cell; but in a row with no product, any cell that speaks of a total."""
        first = _first_cells(cells)
        if self.product is None:
            return first
        places = cells.select(pl.arg_where(~_filled(cells, str(self.product)))).to_series()
        texts = [pl.col(name) for name, kind in cells.schema.items() if kind == pl.String]
        if places.is_empty() or not texts:
            return first
        totals = cells[places].select(pl.coalesce(pl.when(text.str.contains(HAS_TOTAL)).then(text) for text in texts))
        return first.clone().scatter(places, totals.to_series().fill_null(first[places]))

    def _is_no_row(self, line: int, label: str, row: list[object], cells: pl.DataFrame) -> bool:
        texts = {place: str(cell).strip() for place, cell in enumerate(row) if cell is not None and str(cell).strip()}
        place = min(place for place, text in texts.items() if text == label)
        leads_its_row = place == min(texts)
        if self.is_name(label):
            # A product may be called Total, but its rows have their dates.
            undated = bool(self.dates) and not self.dates & (texts.keys() - {place})
            return undated and is_total_word(label) and _are_numbers(texts[other] for other in texts.keys() - {place})
        # A subtotal may follow the name of its store or group.
        texts = {
            other: text for other, text in texts.items() if other > place or (other < place and not self.is_name(text))
        }
        if re.search(_RULE, label):
            return not any(map(str.isalnum, "".join(texts.values())))
        if re.search(_FOOTER, label) and (not texts or label.endswith(":")):
            return True
        if texts.keys() & self.naming or not _are_numbers(texts.values()):
            return False
        if self.ids_alone and place in self.naming and texts:
            return False  # `TotalIds` judges it by its units
        column = cells[str(place)].cast(pl.String).str.strip_chars()
        ids = self.naming if self.product in (None, place) else {self.product}
        with_an_id = pl.any_horizontal(False, *(_filled(cells, str(other)) for other in ids - {place}))
        if len(cells.filter(column == label, with_an_id)):
            return False  # a supplier of that name
        beside = "" if re.search(_AVERAGE, label) else beside_total_word(label)
        if beside is None:
            return False
        summed = _without_filler(beside)
        if not summed:
            return column.n_unique() > 1
        # In a list of suppliers, whose rows have no id, the last may well be Total Produce.
        closes_a_list = line == cells[LINE][-1] and len(cells.filter(with_an_id)) > 1 and place not in self.naming
        names = {_without_filler(name) for name in column.unique().drop_nulls()}
        return bool(texts) and ((leads_its_row and closes_a_list) or summed in names)


def _are_numbers(texts: Iterable[str]) -> bool:
    return all(re.fullmatch(_NUMBER, text) for text in texts)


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
