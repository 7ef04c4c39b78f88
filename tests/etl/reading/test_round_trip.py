"""Any table, written in any supported form, reads back equal."""

import csv
import gzip
import io
import json
import tempfile
import unicodedata
from datetime import date
from pathlib import Path

import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

from shelfcast.etl.reading.files import table_reader
from shelfcast.etl.reading.rows import TableReader
from shelfcast.etl.settings import TableSettings
from shelfcast.etl.tables import input_tables
from shelfcast.models.settings import HierarchySettings

SALES = input_tables(HierarchySettings())["sales"]
HEADER = ["date", "store", "product", "units"]
IDS = st.text("0179aNAé=+-'\",;|\\ <яЖ", min_size=1, max_size=8).map(str.strip).filter(bool)
ROWS = st.lists(
    st.tuples(
        st.dates(date(1990, 1, 1), date(2060, 1, 1)), IDS, IDS, st.integers(-(10**8), 10**8).map(lambda n: n / 100)
    ),
    max_size=8,
).map(lambda rows: [*rows, (date(2024, 1, 31), "S", "P", 0.25)])  # this row leaves no format ambiguous
DATES = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%Y%m%d", "%d %b %Y", "%G-W%V-%u", "%Y-%m-%d %H:%M:%S", "%d/%m/%Y 0:00"]
NUMBERS = [
    "{:.2f}".format,
    "{:,.2f}".format,
    lambda value: f"{value:,.2f}".translate(str.maketrans(",.", ".,")),
    lambda value: f"{value:,.2f} €".translate(str.maketrans(",.", " ,")),
    lambda value: f"{abs(value):.2f}{'-' * (value < 0)}",
]


def read_back(content):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sales")
        path.write_bytes(content)
        [sheet] = table_reader(SALES, TableSettings()).sheets(path, "sales")
        return [row for rows in TableReader(sheet, SALES, TableSettings()) for row in rows.good.select(HEADER).rows()]


@settings(max_examples=120)
@given(
    ROWS,
    st.sampled_from(DATES),
    st.sampled_from(NUMBERS),
    st.sampled_from(",;\t|"),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.permutations(range(4)),
    st.booleans(),
)
def test_delimited_text(rows, dates, numbers, separator, ending, encoding, quoting, order, packed):
    buffer = io.StringIO()
    cells = [HEADER, *([day.strftime(dates), store, product, numbers(units)] for day, store, product, units in rows)]
    writer = csv.writer(buffer, delimiter=separator, lineterminator=ending, quoting=quoting)
    writer.writerows([row[place] for place in order] for row in cells)
    content = unicodedata.normalize("NFD" if packed else "NFC", buffer.getvalue()).encode(encoding)
    assert read_back(gzip.compress(content) if packed else content) == rows


@settings(max_examples=40)
@given(ROWS, st.sampled_from(["parquet", "xlsx", "jsonl"]))
def test_typed_formats(rows, form):
    frame, buffer = pl.DataFrame(rows, schema=HEADER, orient="row"), io.BytesIO()
    if form == "jsonl":
        buffer.write("\n".join(json.dumps(row, default=str) for row in frame.iter_rows(named=True)).encode())
    else:
        (frame.write_parquet if form == "parquet" else frame.write_excel)(buffer)
    assert read_back(buffer.getvalue()) == rows
