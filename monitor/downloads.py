"""Downloads that a spreadsheet opens as they are."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

from fastapi import Response

from shelfcast.warehouse.output import UNIT_DECIMALS

MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def csv_download(name: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> Response:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows([_inert(_rounded(cell)) for cell in row] for row in rows)
    # Without the byte-order mark, Excel reads UTF-8 as the local code page.
    return download(text.getvalue().encode("utf-8-sig"), name, "csv")


def download(content: bytes, name: str, kind: str) -> Response:
    file_name = re.sub(r"[^A-Za-z0-9_]+", "-", name).strip("-")[:100]
    headers = {"Content-Disposition": f'attachment; filename="{file_name}.{kind}"'}
    return Response(content, media_type=MEDIA_TYPES[kind], headers=headers)


def _rounded(cell: object) -> object:
    # Adding zero turns a rounded -0.0 into 0.0.
    return round(cell, UNIT_DECIMALS) + 0.0 if isinstance(cell, float) else cell


def _inert(cell: object) -> object:
    """An apostrophe keeps text that looks like a formula from being run."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(FORMULA_STARTS) else cell
