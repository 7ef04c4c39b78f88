"""What the title of a column suggests that it holds, where it is none that the table knows."""

import re
from difflib import get_close_matches

from shelfcast.etl.reading.names import USUAL_NAMES, role_of, words_of
from shelfcast.etl.tables.table import Side, Table

_REMARK = (
    r"\b(notes?|comments?|remarks?|reason|why|memo|bemerkung|kommentar|notiz|grund|commentaire|remarque|motif|nota|"
    r"comentario|motivo|примечание|комментарии|причина)\b"
)
_ROW_NUMBER = r"(index|row|line|unnamed|column)( (no|nr|number|\d+))?|"
_RECORD = (
    r"\b(batch|lot|bin|shelf|serial|line|row|po|ref|reference|document|invoice|charge|партия)\b|"
    r"^(id|no|nr|pos)$|^(order|promo|promotion|record) (id|no|nr|number)$|\border date|\bordered|\bplaced"
)
_STAMP = (
    r"updated|modified|changed|created|entered|edited|exported|printed|approved|loaded|\badded|"
    r"\blast (sale|sold|order|deliver|receipt|received|update)|geandert|erstellt|изменен"
)
_MEASURE = (
    r"\b(price|cost|discount|off|pct|percent|margin|vat|tax|rate|amount|value|qty|quantity|units|weight|days|hours|"
    r"uplift|budget|priority|preis|rabatt|menge|prix|remise|precio|descuento|цена|скидка|количество)\b"
)
_MONEY = r"\b(price|cost|value|discount|margin|vat|tax|budget|preis|wert|rabatt|prix|remise|precio|цена|скидка)\b"
_DETAIL = r"\b(currency|uom|unit of measure|barcode|supplier|vendor|contact|phone|e ?mail|buyer|planner|author|user)\b"
# Titles for the items of a side, or for groups of them, beside those in `USUAL_NAMES`
_MORE_ITEMS = {
    "product": r"prodotto|articolo|produto|artigo|towar|varenummer|varenr|artikelnr|tuote|urun",
    "store": r"negozio|punto vendita|loja|filial|winkel|filiaal|vestiging|sklep|butik|myymala|prodejna|magaza",
}
_MORE_GROUPS = {
    "product": r"aisle|range|section|segment|collection|manufacturer|reparto|kategoria",
    "store": r"town|county|province|territory|cluster|banner|regione|regio",
}
_SPAN = r"\b(valid|effective|from|since|to|until|till|through|start|end|expir\w*|day|ab|von|bis|gultig)\b"
# Words that leave a title one for the same thing: "Outlet code", "Store group"
_QUALIFIERS = {"id", "code", "no", "nr", "nbr", "num", "number", "nummer", "key", "name", "код", "номер"}
_QUALIFIERS |= {"group", "type", "format", "cluster", "zone", "line"}


def is_remark(title: str) -> bool:
    """Free text, such as a note or a name."""
    return is_note(title) or role_of(title) == "name" or words_of(title) == "description"


def is_row_number(title: str) -> bool:
    return bool(re.fullmatch(_ROW_NUMBER, words_of(title)))


def is_measure(title: str) -> bool:
    return "%" in title or bool(re.search(_MEASURE, words_of(title)))


def is_stamp(title: str) -> bool:
    """A date that says when a record was made or changed, not when it holds."""
    return bool(re.search(_STAMP, words_of(title)))


def is_detail(title: str) -> bool:
    """What an export says beside a record's ids: its batch, its currency, who buys it."""
    return bool(re.search(f"{_RECORD}|{_DETAIL}", words_of(title)))


def is_note(title: str) -> bool:
    return bool(re.search(_REMARK, words_of(title)))


def is_money(title: str) -> bool:
    return bool(re.search(_MONEY, words_of(title)))


def limits_time(title: str) -> bool:
    return bool(re.search(_SPAN, words_of(title)))


def tells_records_apart(title: str) -> bool:
    """Whether rows may well differ only in it: two batches in stock, say, or two lines of an order."""
    return is_remark(title) or is_row_number(title) or bool(re.search(_RECORD, words_of(title)))


def names_items(title: str, side: Side) -> bool:
    """Such as "Outlet code"; but not "Store traffic"."""
    bare = _without(title, _QUALIFIERS)
    usual = side in (role_of(title), role_of(bare)) or bool(re.fullmatch(_MORE_ITEMS[side], bare))
    return usual and not is_remark(title)


def names_groups(title: str, side: Side) -> bool:
    """Such as "Sales region"; but not "Country of origin"."""
    bare = _without(title, {*_QUALIFIERS, "sales", "store", "shop", "product", "item"})
    return f"{side}_level" in (role_of(title), role_of(bare)) or bool(re.fullmatch(_MORE_GROUPS[side], bare))


def meant_column(title: str, table: Table, absent: list[str]) -> str | None:
    """The one of the table's `absent` columns for which this may be another title."""
    words = words_of(title)
    by_pattern = [name for name, pattern in table.other_titles.items() if name in absent and re.search(pattern, words)]
    by_usual_name = [name for name in absent if name in USUAL_NAMES and role_of(title) == name]
    return next(iter(get_close_matches(words, absent, 1, 0.8) + by_pattern + by_usual_name), None)


def _without(title: str, unwanted: set[str]) -> str:
    return " ".join(word for word in words_of(title).split() if word not in unwanted)
