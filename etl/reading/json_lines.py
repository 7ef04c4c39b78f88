"""JSON Lines: one object a line."""

import json
from collections.abc import Callable, Iterator

import polars as pl

from shelfcast.etl.reading.sheet import Batch, Broken, Sheet, text_rows
from shelfcast.warehouse.errors import InputError


class _Fraction(str):
    """A JSON number with a point. Numbers are kept as written, so that a long id loses no digit."""


def json_lines_sheet(blocks: Callable[[], Iterator[tuple[int, bytes]]], name: str) -> Sheet:
    decoder = json.JSONDecoder(
        parse_float=lambda text: _Fraction(text.removesuffix(".0")), parse_int=str, parse_constant=str
    )

    def records(line: int, block: bytes, broken: list[Broken]) -> Iterator[tuple[int, dict[str, object]]]:
        for number, text in enumerate(block.decode().split("\n"), line):
            try:
                record = decoder.decode(text) if text.strip() else {}
            except (ValueError, RecursionError):
                record = None
            if not isinstance(record, dict):
                broken.append((number, "it is not a JSON object", text))
            elif record:
                yield number, record

    header = list(dict.fromkeys(key for block in blocks() for _, record in records(*block, []) for key in record))
    if not header:
        raise InputError(f"{name} is not JSON Lines, which has one whole object on each line. Export it that way.")

    def batches() -> Iterator[Batch]:
        for line, block in blocks():
            broken: list[Broken] = []
            found = dict(records(line, block, broken))
            rows = [
                [None if (value := record.get(key)) is None else str(value) for key in header]
                for record in found.values()
            ]
            typed = {
                str(place): pl.Series(
                    [type(record.get(key)) is _Fraction for record in found.values()], dtype=pl.Boolean
                )
                for place, key in enumerate(header)
            }
            yield Batch(text_rows(rows, list(found), len(header)), broken, typed)

    return Sheet(name, header, batches)
