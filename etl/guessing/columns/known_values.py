"""Values that show, under any title, that a column names neither products nor stores."""

from dataclasses import dataclass
from functools import cache

from shelfcast.etl.guessing.columns.column import Column
from shelfcast.etl.reading.names import folded

_DETAILS = r"""(?ix)^(cash|card|credit|debit|visa|master\s?card|amex|paypal|e-?wallet|pix|ideal|bar|karte|carte|tarjeta
    |efectivo|dinheiro|cart[aã]o|наличные|карта|male|female|member|paid|pending|shipped|completed?|delivered|cancell?ed
    |refund(ed)?|return(ed)?|sale|purchase|online|eur|usd|gbp)\b|@\w+\.\w"""


@dataclass(frozen=True, kw_only=True)
class KnownValueSettings:
    min_detail_share: float = 0.5  # of the distinct values
    min_country_share: float = 0.8  # of the distinct values
    max_countries: int = 250  # distinct values


SETTINGS = KnownValueSettings()


def holds_details(column: Column) -> bool:
    """Ways to pay, sexes, states of an order, currencies or email addresses."""
    return column.share_matching(_DETAILS) >= SETTINGS.min_detail_share


def holds_countries(column: Column) -> bool:
    if column.distinct > SETTINGS.max_countries:
        return False
    countries = sum(folded(text).replace(" ", "") in _countries() for text in column.values)
    return countries >= SETTINGS.min_country_share * column.distinct


@cache
def _countries() -> set[str]:
    from holidays.registry import COUNTRIES

    return {spelling.lower() for spellings in COUNTRIES.values() for spelling in spellings} | {"uk", "eire"}
