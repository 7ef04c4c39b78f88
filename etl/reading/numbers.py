"""Numbers as people write them. The decimal mark is decided for a whole column."""

import polars as pl

from shelfcast.warehouse.errors import InputError

LARGEST = 1e12
EMPTY = ["", "NA", "NULL", "null", "\\N"]
YES_NO = {"yes": "1", "true": "1", "y": "1", "t": "1", "no": "0", "false": "0", "n": "0", "f": "0"}
# As a spreadsheet writes them in the other languages that column names are known in
YES_NO |= dict.fromkeys(["да", "истина", "ja", "wahr", "oui", "vrai", "sí", "si", "verdadero"], "1")
YES_NO |= dict.fromkeys(["нет", "ложь", "nein", "falsch", "non", "faux", "falso"], "0")
_CODES = "EUR|USD|GBP|RUB|CHF"
_UNITS = rf"(?i)\p{{Sc}}|^(?:R|US|{_CODES})\b|(?:{_CODES}|руб|р|zł|kr|pcs|pc|ea|units?|шт|stk|uds|kg|кг)\.?\s*(-?)$"
_PATTERNS = {
    ".": r"^[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:,\d{2,3})*,\d{3})(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$",
    ",": r"^[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?|,\d+)(?:[eE][+-]?\d+)?$",
}


class AmbiguousNumbers(InputError):
    """Only the user can say which mark is the decimal one."""


def bare_numbers(texts: pl.Series) -> pl.Series:
    """Without currency, units and spaces between thousands, and with any minus in front."""
    return (
        texts.str.normalize("NFKC")
        .str.strip_chars()
        .str.replace_all(_UNITS, "$1")
        .str.replace_all(r"(\d)[ '’](\d{3})", "$1$2")
        .str.replace_all(r"(\d)[ '’](\d{3})", "$1$2")
        .str.replace_all("[−–]", "-")
        .str.replace(r"^\s*\((.*)\)\s*$|^(.*[\d\s])-\s*$", "-$1$2")
        .str.replace(r"^\s*-\s+", "-")
        .str.strip_chars()
    )


def exact(texts: pl.Series, typed: pl.Series) -> pl.Series:
    """The typed cells in a form that means the same under either decimal mark: 1.125 as 1125e-3."""
    parts = pl.first().str.extract_groups(r"^(-?\d+)\.(\d+)(?:[eE]([+-]?\d+))?$").struct
    power = parts[2].cast(pl.Int64).fill_null(0) - parts[1].str.len_bytes()
    rewritten = pl.when(typed).then(pl.format("{}{}e{}", parts[0], parts[1], power))
    return texts.to_frame().select(pl.coalesce(rewritten, pl.first()).alias(texts.name)).to_series()


def plain_digits(texts: pl.Series) -> pl.Series:
    """Typed numbers as a person would write them, so that the id 101.0 is 101."""
    return texts.str.replace(r"^(-?\d+)\.0+$", "$1")


def yes_no_as_digits(texts: pl.Series) -> pl.Series:
    digits = texts.str.strip_chars().str.to_lowercase().replace_strict(YES_NO, default=None, return_dtype=pl.String)
    return digits.fill_null(texts)


def are_numbers(texts: pl.Series) -> bool:
    """Whether most of a column's distinct texts are numbers, with either decimal mark."""
    written = texts.filter(~texts.str.strip_chars().is_in(EMPTY))
    return written.is_empty() or 2 * max(parse_numbers(written, mark).count() for mark in ".,") > len(written)


def decide_decimals(
    columns: dict[str, pl.Series], given: str | None, separator: str | None, where: str, key: str
) -> dict[str, str]:
    """Each column's decimal mark, from its distinct values; where they leave it open, from the other columns."""
    if given:
        # Workbooks, JSON and databases write their own numbers with a point, whatever the locale.
        return {name: given if separator or texts.str.contains(",").any() else "." for name, texts in columns.items()}
    evidence, doubtful = {}, {}
    for name, texts in columns.items():
        bare = bare_numbers(texts).str.strip_chars_end("% ")
        point, comma = (bare.str.contains(pattern) for pattern in _PATTERNS.values())
        evidence[name] = int((point & ~comma).sum()) - int((comma & ~point).sum())
        doubtful[name] = texts.filter(point & comma & bare.str.contains("[.,]"))
    marks = {}
    for name, values in doubtful.items():
        lean = evidence[name] or sum(evidence.values())
        # 1.234 is plain, and so is "1,234" among commas; but semicolons are the sign of a decimal comma.
        plain = separator == "," or (separator != ";" and not values.str.contains(",").any())
        if not lean and len(values) and not plain:
            raise AmbiguousNumbers(
                f'{where}, column "{name}" is ambiguous: "{values[0]}" may have decimals or thousands. '
                f'Set {key} = "." or "," in shelfcast.toml.'
            )
        marks[name] = "," if lean < 0 else "."
    return marks


def parse_numbers(texts: pl.Series, decimal: str) -> pl.Series:
    """Null where a text is no number."""
    if texts.str.contains(rf"^-?[0-9]+(?:[{decimal}][0-9]+)?$").all():  # most are plain, and this is far quicker
        return (texts if decimal == "." else texts.str.replace(",", ".", literal=True)).cast(pl.Float64)
    bare = bare_numbers(texts)
    percent, bare = bare.str.ends_with("%"), bare.str.strip_chars_end("% ")
    plain = bare.str.replace_all("," if decimal == "." else ".", "", literal=True).str.replace(",", ".")
    value = plain.cast(pl.Float64, strict=False) / (1 + 99 * percent.cast(pl.Float64))
    return pl.select(pl.when(bare.str.contains(_PATTERNS[decimal])).then(value)).to_series()
