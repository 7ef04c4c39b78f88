"""Accuracy as the pages cut it: one source, at one level, for one model beside seasonal naive."""

from dataclasses import dataclass
from typing import Literal

from shelfcast.monitor.published import Publication, Published, Row

Source = Literal["live", "backtest"]
FINEST_LEVEL = "product x store"
BLEND = "blend"
NAIVE = "seasonal_naive"


@dataclass(frozen=True)
class Scores:
    source: str
    level: str
    sources: list[str]
    levels: list[str]
    rows: list[Row]  # every level over all leads, and `level` at each lead

    @property
    def models(self) -> list[str]:
        names = {row["model"] for row in self.rows if row["level"] == self.level}
        return sorted(names, key=lambda name: (name != BLEND, name == NAIVE, name))

    def pooled(self, model: str, level: str | None = None) -> Row | None:
        wanted = (model, level or self.level, None)
        return next((row for row in self.rows if (row["model"], row["level"], row["lead"]) == wanted), None)


def read_scores(published: Published, source: Source | None, level: str) -> Scores | None:
    """With no `source`, live scores if there are any. None if that source has scored nothing."""
    scored = published.select("SELECT DISTINCT source, level FROM accuracy WHERE origin IS NULL")
    sources = [name for name in ("live", "backtest") if any(row["source"] == name for row in scored)]
    chosen = source or (sources[0] if sources else None)
    if chosen is None or chosen not in sources:
        return None
    levels = _widest_first(published.run, [row["level"] for row in scored if row["source"] == chosen])
    level = level if level in levels else levels[-1]
    return Scores(chosen, level, sources, levels, published.rows("accuracy", source=chosen, level=level))


def headline(scores: Scores) -> Row | None:
    own, naive = scores.pooled(BLEND), scores.pooled(NAIVE)
    return own and own | {"source": scores.source, "naive_wape": naive and naive["wape"]}


def _widest_first(run: Publication, levels: list[str]) -> list[str]:
    order = ["overall", *(f"{product} x {store}" for product in run.product_levels for store in run.store_levels)]
    return sorted(levels, key=lambda level: (order.index(level) if level in order else 0, level))
