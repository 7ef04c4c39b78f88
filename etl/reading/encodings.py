"""Tells the encoding of a text from its bytes."""

import codecs
import re
from collections.abc import Iterable
from contextlib import suppress

from shelfcast.warehouse.errors import InputError

OTHER_CODE_PAGES = ("cp932", "gb18030", "cp949", "cp950", "cp1251", "cp1253", "cp1256", "cp1255", "cp874", "latin-1")
BLOCK = 16 * 2**20  # bytes read at a time
# UTF-32 first: its little-endian mark begins with that of UTF-16.
MARKS = [(codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32")]
MARKS += [(codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"), (codecs.BOM_UTF8, "utf-8")]


class UnclearEncoding(InputError):
    """Only the user can say which it is."""

    def __init__(self, name: str, guess: str, key: str, blocks: Iterable[bytes]) -> None:
        super().__init__(f"{name} is not UTF-8, and its encoding is unclear: perhaps {guess}. Set {key}.encoding.")
        self.name, self.guess = name, guess
        lines = next(block for block in blocks if not block.isascii()).splitlines()
        self.line = next(line for line in lines if not line.isascii())

    def __reduce__(self) -> tuple[type, tuple]:
        return InputError, self.args  # so that it can be passed between processes

    def samples(self) -> dict[str, str]:
        """By encoding, likeliest first, what a line reads as."""
        found: dict[str, str] = {}
        for encoding in (self.guess, *OTHER_CODE_PAGES):
            with suppress(UnicodeError):
                found.setdefault("".join(filter(str.isprintable, self.line.decode(encoding)))[:60], encoding)
        return {encoding: text for text, encoding in found.items()}


def detect_encoding(blocks: Iterable[bytes]) -> tuple[str, bool]:
    """The encoding, and whether that is a guess. The first block that is not ASCII decides."""
    for place, block in enumerate(blocks):
        if place == 0:
            for mark, encoding in MARKS:
                if block.startswith(mark):
                    return encoding, False
            even, odd = block[:2000:2].count(0), block[1:2000:2].count(0)
            if max(even, odd) > len(block[:2000]) / 20 and min(even, odd) < max(even, odd) / 2:
                return "utf-16-be" if even > odd else "utf-16-le", False
        if not block.isascii():
            text = codecs.getincrementaldecoder("utf-8")("replace").decode(block, final=len(block) < BLOCK)
            bad = text.count("\ufffd")
            if not bad or len(text) - len(text.encode("ascii", "ignore")) > 2 * bad:
                return "utf-8", False
            return _code_page(block), True
    return "utf-8", False


def _code_page(block: bytes) -> str:
    """Western languages have high bytes one or two at a time; others have whole words of them."""
    words = list(dict.fromkeys(re.findall(rb"[A-Za-z@-~]*[\x80-\xff][\x80-\xffA-Za-z]*", block[:2_000_000])))[:2000]
    foreign = [word for word in words if len(word) > 2 and sum(byte > 127 for byte in word) > 0.7 * len(word)]
    if 3 * len(foreign) < len(words) or not foreign:
        return "cp1252" if not re.search(rb"[\x81\x8d\x8f\x90\x9d]", b"".join(words)) else "cp1250"
    russian = [word.decode("cp1251", "replace").strip("\xa0«»№") for word in foreign]
    if sum(bool(re.fullmatch("[А-ЯЁІЇЄ]?[а-яёіїє]+|[А-ЯЁІЇЄ]+", word)) for word in russian) >= 0.7 * len(russian):
        return "cp1251"
    from charset_normalizer import from_bytes

    lines = block[:100_000].rpartition(b"\n")[0] or block
    best = from_bytes(b" ".join(words)).best()
    if best:
        return best.encoding
    return next(name for name in ("cp1252", *OTHER_CODE_PAGES) if "\ufffd" not in lines.decode(name, "replace"))
