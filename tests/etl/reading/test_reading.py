import gzip
import io
import json
import zipfile
from datetime import date, datetime

import polars as pl
import pytest
import xlsxwriter

from shelfcast.etl.reading import text
from shelfcast.warehouse.errors import InputError

CLEAN = "date,store,product,units\n2024-01-13,S1,Café,1234.5\n2024-01-14,S1,007,2\n2024-02-01,S2,NA,-3\n"
ROWS = [("2024-01-13", "S1", "Café", 1234.5), ("2024-01-14", "S1", "007", 2.0), ("2024-02-01", "S2", "NA", -3.0)]
SEMICOLONS = CLEAN.replace(",", ";")


def dated(*dates):
    result = CLEAN
    for (old, *_), new in zip(ROWS, dates, strict=True):
        result = result.replace(old, new)
    return result


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(f"{name}.csv", content)
    return buffer.getvalue()


SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "cp1252": CLEAN.encode("cp1252"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "mac lines": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "pipes": CLEAN.replace(",", "|"),
    "declared separator": "sep=;\n" + SEMICOLONS,
    "decimal comma": SEMICOLONS.replace("1234.5", "1.234,5"),
    "spaced thousands": SEMICOLONS.replace("1234.5", "1\xa0234,50 €"),
    "quoted thousands": CLEAN.replace("1234.5", '"$1,234.5"'),
    "trailing minus": CLEAN.replace("-3", "3-"),
    "bracketed minus": CLEAN.replace("-3", "(3)"),
    "titles and totals": "Sales report\nPrinted,2024-03-01\n\n" + CLEAN + "\n,,,\nTotal,,,1233.5\n",
    "subtotals": CLEAN + "2024-02-01,S2,Total,-3\n",
    "repeated header": CLEAN + CLEAN.splitlines()[0],
    "case and spaces": CLEAN.replace("date,store", " DATE ,Store").replace(",S1,", ", S1 ,"),
    "column order": "\n".join(",".join(reversed(line.split(","))) for line in CLEAN.splitlines()),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "day first": dated("13.01.2024", "14.01.2024", "01.02.2024"),
    "month first": dated("1/13/24", "1/14/24", "2/1/24"),
    "compact": dated("20240113", "20240114", "20240201"),
    "month names": dated("13 января 2024", '"Jan 14, 2024"', "1-févr-24"),
    "iso weeks": dated("2024-W02-6", "2024-W02-7", "2024-W05-4"),
    "serials": dated("45304", "45305.75", "45323"),
    "timestamps": dated("2024-01-13T23:59:00+03:00", "2024-01-14 1:05 PM", "2024-02-01 00:00:00.000"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(sales=CLEAN),
    "json lines": "\n".join(json.dumps(dict(zip(CLEAN.split()[0].split(","), row, strict=True))) for row in ROWS),
}


@pytest.mark.parametrize("form", SAME)
def test_a_file_as_people_save_it_reads_like_a_clean_one(loader, form):
    report = loader.write("sales.csv", SAME[form]).load()
    assert loader.rows() == ROWS
    assert (report.rows_read, report.rows_rejected) == (3, 0)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_blocks_may_end_anywhere(loader, monkeypatch, encoding):
    monkeypatch.setattr(text, "BLOCK", 64)
    rows = "".join(f'2024-01-{day:02},S1,"Café\r\nau lait",{day}\r\n' for day in range(1, 29))
    loader.write("sales.csv", ("date,store,product,units\r\n" + rows + "x,S1,P,1\r\n").encode(encoding)).load()
    assert loader.rows("SELECT product, sum(units) FROM sales GROUP BY 1") == [("Café\nau lait", 406)]
    assert loader.rows("SELECT line FROM rejected_rows") == [(58,)]


def test_a_workbook_with_a_title_and_typed_cells(loader):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet, days = book.add_worksheet(), book.add_format({"num_format": "dd.mm.yyyy"})
        sheet.write(0, 0, "Report")
        sheet.write_row(2, 0, ["Date", "Store", "Product", "Units"])
        for line, (day, _, product, units) in enumerate(ROWS, 3):
            sheet.write_datetime(line, 0, datetime.fromisoformat(day), days)
            sheet.write_row(line, 1, [12, product, units])
    loader.write("sales.xlsx", buffer.getvalue()).load()
    assert loader.rows() == [(day, "12", product, units) for day, _, product, units in ROWS]


def test_parquet_of_other_types(loader):
    frame = pl.DataFrame({"date": [datetime(2024, 1, 13, 9)], "store": [12.0], "product": [7], "units": [3]})
    frame.write_parquet(loader.data / "sales.parquet")
    loader.load()
    assert loader.rows() == [("2024-01-13", "12", "7", 3.0)]


def test_russian_in_its_code_page(loader):
    report = loader.write("sales.csv", CLEAN.replace("Café", "Молоко").encode("cp1251")).load()
    assert loader.rows()[0][2] == "Молоко"
    assert "cp1251" in report.alerts[0].message


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (dated("01/02/2024", "02/02/2024", "03/02/2024"), "input.sales.date_order"),
        (dated("13/02/2024", "02/14/2024", "03/02/2024"), "mixes"),
        (SEMICOLONS.replace("1234.5", "1,234"), "input.sales.decimal"),
        (CLEAN.replace("units", "Qty"), 'units = "Qty"'),
        (CLEAN.replace("store", "Shop"), 'store = "Shop"'),
        (CLEAN.replace("store", "units"), "2 columns"),
        (CLEAN.replace("S2", "Sñ").encode().replace(b"007", b"\xe9") + "éàü".encode(), "line 3"),
        ("", "is empty"),
        (gzip.compress(CLEAN.encode())[:-12], "cut short"),
        (CLEAN + "x" * 1_100_000, "line 5"),
        (",".join(f"c{place}" for place in range(20_001)), "20,000"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "bytes",
)
def test_what_cannot_be_read_names_the_file_and_the_cause(loader, content, named):
    with pytest.raises(InputError) as refusal:
        loader.write("sales.csv", content).load()
    assert "sales.csv" in str(refusal.value)
    assert named in str(refusal.value)


def test_the_config_settles_what_is_ambiguous(loader):
    loader.write("sales.csv", "Tag;Artikel;Menge\n01/02/2024;P;1,234\n")
    columns = {"date": "tag", "product": "Artikel", "units": "Menge"}
    loader.load(sales={"columns": columns, "date_order": "month_first", "decimal": ","})
    assert loader.rows() == [("2024-01-02", "store", "P", 1.234)]


def test_a_file_that_unpacks_to_too_much_is_refused(loader, monkeypatch):
    monkeypatch.setattr(text, "FREE_UNPACKED", 1000)
    with pytest.raises(InputError, match="unpacks"):
        loader.write("sales.csv.gz", gzip.compress(CLEAN.encode() + b"\n" * 10**6)).load()


def test_wide_sheets(loader):
    loader.write("sales/dates.csv", "product,2024-01-01,2024-01-02,Total\nP,1,2,3\nTotal,1,2,3\n")
    loader.write("sales/products.csv", "date,Q,R,Rain\n2024-01-03,0,,7\n")
    loader.load(sales={"layout": "products_across", "ignore": ["rain"]})
    units = loader.rows("SELECT day(date), product, units FROM sales")
    assert units == [(1, "P", 1), (2, "P", 2), (3, "Q", 0), (3, "R", None)]


def test_unreadable_rows_are_kept_with_their_line_and_reason(loader):
    bad = ['2024-01-15,S1,"open quote,1', "2024-02-30,S1,P,1", "2024-01-15,S1,P,many", "2024-01-15,S1,,1", "a,b"]
    report = loader.write("sales.csv", CLEAN + "\n".join([*bad, "2024-01-16,S1,P,"])).load(max_rejected=0.9)
    assert (report.rows_read, report.rows_loaded, report.rows_rejected) == (9, 4, 5)
    rejected = loader.rows("SELECT line, text, reason FROM rejected_rows")
    assert [(line, written) for line, written, _ in rejected] == list(enumerate(bad, 5))
    assert [reason for *_, reason in rejected][1:4] == [
        'date "2024-02-30" is not a date',
        'units "many" is not a number',
        "product is empty",
    ]


def test_hierarchy_and_prices_inside_the_sales_file(loader):
    rows = ["2024-01-01,P,1,2.5,old", "2024-01-02,P,,3,new"]
    loader.write("sales.csv", "\n".join(["date,product,units,price,Category", *rows])).load({"product": ["category"]})
    assert loader.rows("SELECT product, attributes FROM products") == [("P", {"category": "new"})]
    assert loader.rows("SELECT date, price FROM prices") == [(date(2024, 1, 1), 2.5), (date(2024, 1, 2), 3)]


def test_a_product_under_two_parents_is_refused(loader):
    loader.write("sales.csv", CLEAN).write("products.csv", "product,category\n007,food\n007,home\n")
    with pytest.raises(InputError, match=r'007.*"food" \(line 2\) and "home" \(line 3\)'):
        loader.load({"product": ["category"]})
    assert loader.rows() == []
