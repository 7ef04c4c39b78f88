"""The statuses of purchase orders."""

import polars as pl
import pytest
from pydantic import ValidationError

from shelfcast.etl.reading.names import folded
from shelfcast.etl.reading.order_statuses import USUAL_STATUSES, meanings
from shelfcast.models.orders.settings import OrderSettings


@pytest.mark.parametrize(
    ("meaning", "statuses"),
    [
        ("open", [None, "OPEN", "In_Transit", "InTransit", "Not received", "Pending Receipt", "Bestätigt", "В пути"]),
        ("partly received", ["Partially Received", "Pending Billing/Partially Received", "teilgeliefert"]),
        ("closed", ["Canceled", "CANCELLED", "90 - Closed", "Fully Billed", "Void", "Отменён", "annulée", "Storniert"]),
        (None, ["Draft", "On hold", "C", "45", "?", "Cancellation requested", "Closed for invoicing", "not closed"]),
    ],
)
def test_a_status_is_known_by_its_whole_spelling_or_not_at_all(meaning, statuses):
    assert meanings(pl.Series(statuses, dtype=pl.String)).to_list() == [meaning] * len(statuses)


def test_no_usual_status_has_two_meanings():
    spellings = [{folded(status) for status in listed.split(",")} for listed in USUAL_STATUSES.values()]
    assert len(set.union(*spellings)) == sum(map(len, spellings))


def test_the_users_own_statuses_outrank_the_usual_ones():
    settings = OrderSettings(open_statuses=[45, "invoiced"], closed_statuses=["draft", "?"])
    found = meanings(
        pl.Series(["45", "Invoiced", "DRAFT", "?", "!"]),
        open_statuses=settings.open_statuses,
        closed_statuses=settings.closed_statuses,
    )
    assert found.to_list() == ["open", "open", "closed", "closed", None]
    with pytest.raises(ValidationError, match="in both"):
        OrderSettings(open_statuses=["x"], closed_statuses=["X"])
