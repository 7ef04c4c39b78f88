"""Tonight's orders and exceptions, with what buyers have decided about them, for the page and the API."""

from dataclasses import asdict, dataclass, replace
from typing import NamedTuple
from urllib.parse import urlencode

from shelfcast.monitor import formats
from shelfcast.monitor.formats import amount
from shelfcast.monitor.line_risks import with_changed_risks
from shelfcast.monitor.node import Node
from shelfcast.monitor.published import NotFound, Page, Published, Row
from shelfcast.warehouse.book.live import Book

LEAST_MENTIONED = 0.05  # units; anything less would be shown as 0


@dataclass(frozen=True)
class Chosen:
    supplier: str | None = None
    store: str | None = None
    product: str | None = None


class Term(NamedTuple):
    words: str
    units: float | None
    sign: int  # whether it adds to what is needed, or takes from it
    always: bool = False


def pages_of(book: Book) -> Published:
    """For the monitor's queries, on the book's views."""
    return Published(book.database.connection)


def read_filters(book: Book) -> Row:
    """The `suppliers` and `stores` that there are to choose from."""
    return pages_of(book).rows("order_filters")[0]


def chosen_in_form(filters: Row, supplier: str, store: str) -> Chosen:
    """An empty field chooses all. A browser sends every line break as CR LF, whatever the supplier's name has."""
    if supplier not in filters["suppliers"]:
        alike = (name for name in filters["suppliers"] if name.splitlines() == supplier.splitlines())
        supplier = next(alike, supplier)
    return Chosen(supplier or None, store or None)


def list_lines(book: Book, chosen: Chosen, zeros: bool, number: int, size: int) -> Page:
    """The proposals, placed or not, and the lines that a buyer has added."""
    return pages_of(book).page("order_lines", number, size, zeros=zeros, **asdict(chosen))


def list_desk(book: Book, chosen: Chosen, *, text: str, zeros: bool, number: int, size: int) -> Page:
    """What is still to be placed. A search also finds the pairs that order nothing, so that they can be added."""
    page = pages_of(book).page("desk", number, size, text=text, zeros=zeros or bool(text), **asdict(chosen))
    return replace(page, rows=with_changed_risks(book, page.rows))


def list_exceptions(book: Book, chosen: Chosen, number: int, size: int) -> Page:
    page = pages_of(book).page("exceptions", number, size, **asdict(chosen))
    return replace(page, rows=[row | {"address": _where_to_look(row)} for row in page.rows])


def line_address(line: Row) -> str:
    return "/orders/line?" + urlencode({"store": line["store"], "product": line["product"]})


def _where_to_look(exception: Row) -> str | None:
    """The page of its line, of its supplier's order, or else of its forecast. A mistyped id has none of these."""
    if exception["has_line"]:
        return line_address(exception)
    if exception["kind"] == "under_minimum":
        return "/orders?" + urlencode({"supplier": exception["supplier"] or "", "store": exception["store"]}) + "#lines"
    if not exception["has_forecast"]:
        return None
    node = Node()
    for side in ("product", "store"):
        if exception[side] is not None:
            node = node.moved(side, side, exception[side])
    return node.url("/explore")


def read_line(book: Book, store: str, product: str) -> Row:
    """One line, with its sum in words and its projected stock."""
    for line in list_lines(book, Chosen(None, store, product), True, 1, 1).rows:
        return line | {
            "words": in_words(line),
            "projection": pages_of(book).rows("stock_projection", store=store, product=product),
        }
    raise NotFound(f"There is no order line for {product} in {store}: its stock is unknown.")


def in_words(line: Row) -> str:
    """As in "Expected to sell 42, safety 11, on hand 18, on order 12, so 23 needed: 2 packs of 12"."""
    words = ", ".join(text.format(amount(units)) for text, units in _terms(line))
    reason = line["reason"]
    if line["needed"]:
        words += f", so {amount(line['needed'], 1 if line['needed'] >= 1 else 3)} needed"
    if reason == "minimum":
        return f"{words.capitalize()}, raised to the minimum of {amount(line['minimum'], 3)}: {_ordered(line)}"
    return f"{words.capitalize()}: {_ordered(line)}" + (f" ({reason})" if reason else "")


def _terms(line: Row) -> list[tuple[str, float]]:
    """The words and units of each term of a line's sum. Demand, safety stock and stock are given even if they are 0."""
    terms = [
        Term("expected to sell {}", line["demand"], sign=+1, always=True),
        Term("of which {} cannot be met before the delivery", line["lost_before"], sign=-1),
        Term("less {} after its shelf life", line["past_shelf_life"], sign=-1),
        Term("safety {}", line["safety_stock"], sign=+1, always=True),
        Term("display {}", line["display"], sign=+1),
        Term("on hand {}", line["on_hand"], sign=-1, always=True),
        Term("on order {}", line["on_order"], sign=-1, always=True),
        Term("of which {} will come too late", line["too_late"], sign=+1),
        Term("{} of these being the product that it replaces", line["old_stock"], sign=0),
        Term("{} of these will expire unsold", line["expiring"], sign=+1),
    ]
    # A low service level, or a low shortage cost, aims below the expected demand.
    if line["needed"] is not None and line["reason"] not in ("not an order day", "replaced"):
        balance = sum(term.sign * (term.units or 0) for term in terms)
        terms.append(Term("with {} not worth covering", balance - line["needed"], sign=-1))
    return [(term.words, term.units or 0) for term in terms if term.always or (term.units or 0) >= LEAST_MENTIONED]


def _ordered(line: Row) -> str:
    if not line["units"]:
        return "nothing to order"
    if line["pack"] and line["packs"] % 1 == 0:
        return f"{formats.plural(line['packs'], 'pack')} of {amount(line['pack'], 3)}"
    return f"{amount(line['units'], 3)} unit{'s' * (line['units'] != 1)}"
