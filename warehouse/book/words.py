"""How the order book's messages write numbers and names."""

from collections.abc import Mapping
from typing import Any

from shelfcast.warehouse.naming import name_and_id
from shelfcast.warehouse.output import UNIT_DECIMALS

NO_SUPPLIER = "No supplier"


def amount(units: Any) -> str:
    """With no trailing zeros."""
    return f"{units:,.{UNIT_DECIMALS}f}".rstrip("0").rstrip(".")


def counted(number: Any, noun: str) -> str:
    return f"{amount(number)} {noun}{'s' * (number != 1)}"


def pair(line: Mapping[str, Any]) -> str:
    return f"{name_and_id(line['name'], line['product'])} in {name_and_id(line['store_name'], line['store'])}"
