"""Bytes in any usual encoding, as blocks of whole UTF-8 lines."""

import codecs
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import IO

from shelfcast.etl.reading.encodings import BLOCK
from shelfcast.etl.reading.sheet import FREE_UNPACKED, LARGEST_RATIO, LARGEST_UNPACKED, LONGEST_LINE, count_of
from shelfcast.warehouse.errors import InputError

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


def unpacked_blocks(opener: Opener, name: str, packed_size: int) -> Iterator[bytes]:
    total, limit = 0, max(packed_size, min(LARGEST_UNPACKED, max(FREE_UNPACKED, LARGEST_RATIO * packed_size)))
    with opener() as file:
        while block := file.read(BLOCK):
            total += len(block)
            if total > limit:
                raise InputError(
                    f"{name} unpacks to over {limit / 1e6:,.0f} MB, the limit for its size. Unpack it first."
                )
            yield block


def line_blocks(blocks: Iterator[bytes], encoding: str, name: str, key: str) -> Iterator[tuple[int, bytes]]:
    """Each block with the number of its first line. Lines end in a line feed, and no block ends inside quotes."""
    decoder, rest, line = codecs.getincrementaldecoder(encoding)(), b"", 1
    for block in blocks:
        last = len(block) < BLOCK
        if encoding != "utf-8" or not block.isascii() or decoder.getstate()[0]:
            try:
                block = decoder.decode(block).encode()
            except UnicodeError as error:
                place = line + (rest + block[: getattr(error, "start", 0)]).count(b"\n")
                raise InputError(
                    f"{name}, line {place}, is not in the encoding {encoding}. Save the file as UTF-8, or set {key}."
                ) from None
        block = (rest + block).removeprefix(codecs.BOM_UTF8) if rest or line == 1 else block
        if last and not (block := block.rstrip(b"\x1a")).endswith(b"\n"):
            block += b"\n"
        held = b"\r" if block.endswith(b"\r") else b""  # its line feed may come with the next block
        if b"\r" in block:
            block = block.removesuffix(held).replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        _refuse_long_lines(block, name, line)
        cut = len(block) if last else _outside_quotes(block)
        rest = block[cut:] + held
        if cut:
            yield line, block[:cut]
            line += count_of(block, "\n") - rest.count(b"\n")
    if rest := rest.rstrip(b"\r\x1a"):
        yield line, rest + b"\n"


def _refuse_long_lines(block: bytes, name: str, line: int) -> None:
    start = 0
    while start + LONGEST_LINE < len(block):
        end = block.rfind(b"\n", start, start + LONGEST_LINE + 1)
        if end < 0:
            place = line + block.count(b"\n", 0, start)
            raise InputError(f"{name}, line {place}, is over the limit of {LONGEST_LINE:,} bytes. Is the file a table?")
        start = end + 1


def _outside_quotes(block: bytes) -> int:
    """Where the last whole record ends. A quote left open for hundreds of lines is a stray one."""
    last = cut = block.rfind(b"\n") + 1
    quotes = block.count(b'"', 0, cut) if b'"' in block else 0
    for _ in range(200):
        if quotes % 2 == 0:
            return cut
        earlier = block.rfind(b"\n", 0, max(cut - 1, 0)) + 1
        quotes, cut = quotes - block.count(b'"', earlier, cut), earlier
    return last
