"""All that the calendar and the trading days are made from, so that both can be made again with other events."""

from dataclasses import dataclass

import polars as pl

from shelfcast.etl.calendar.events import Events, store_calendar
from shelfcast.etl.calendar.timeline import Timeline
from shelfcast.etl.calendar.trading import Trading, find_trading
from shelfcast.models.structure.calendar import Calendar
from shelfcast.models.structure.hierarchy import Tree
from shelfcast.warehouse.alert import Alert


@dataclass(frozen=True)
class CalendarInputs:
    stores: pl.DataFrame  # of the catalogue
    sold: pl.DataFrame  # panel/store_days
    closures: pl.DataFrame
    events: Events
    paydays: tuple[int, ...]

    def lay_out(self, timeline: Timeline, stores: Tree) -> tuple[Trading, Calendar, list[Alert]]:
        trading = find_trading(timeline, stores, self.stores, self.sold, self.closures, self.events)
        return trading, store_calendar(timeline, stores, self.events, self.paydays), trading.alerts
