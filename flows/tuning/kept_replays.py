"""Keeps a large chain's replays, a step apart, so that next week's tuning has to replay only its newest origin."""

import hashlib
import json
import shutil
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl

from shelfcast.flows.compute.spilled import Spilled
from shelfcast.flows.forecast.plan import Plan
from shelfcast.flows.forecast.release import release
from shelfcast.models.combine.replay import Replay
from shelfcast.warehouse.alert import Alert
from shelfcast.warehouse.manifest import first_difference, read_manifest, seal
from shelfcast.warehouse.stored_forecast import DamagedRun

LABEL = "label.json"  # written after the replays


@dataclass(frozen=True)
class KeptReplays:
    """A folder for each origin, named by its first date. `wanted` are evenly spaced origins, the newest first."""

    folder: Path
    plan: Plan
    fingerprint: str  # of the tuning
    alerts: list[Alert] = field(default_factory=list)

    def forget(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def stand_in(self, wanted: list[int], replayed: Spilled[Replay]) -> list[int]:
        """Add to `replayed` a kept night within half a step of each origin but the newest. Gives the origins left."""
        kept, left = self._valid(wanted), wanted[:1]
        for origin in wanted[1:]:
            near, before = [own for own in kept if -_step(wanted) <= 2 * (own - origin) < _step(wanted)], len(replayed)
            try:
                for night in self._read(near[0]) if near else ():
                    replayed.append(night)
            except MemoryError:
                raise
            except Exception:  # unpickling may raise anything
                message = f"{self._home(near[0])} could not be read, so that night was replayed anew."
                self.alerts.append(Alert("tuning_lost", "info", message))
                shutil.rmtree(self._home(near[0]), ignore_errors=True)
                replayed.cut_to(before)
            if len(replayed) == before:
                left.append(origin)
        return left

    def keep(self, wanted: list[int], replayed: Iterable[Replay]) -> None:
        kept = self._valid(wanted)
        for home in {*self.folder.glob("*")} - {*map(self._home, kept)}:
            shutil.rmtree(home, ignore_errors=True)
        new = {
            origin: Spilled[Replay](self._home(origin))
            for origin in wanted
            if all(abs(origin - own) >= _step(wanted) for own in kept)
        }
        for night in replayed if new else ():
            if night.origin in new:
                new[night.origin].append(night)
        products = self.plan.chain.hierarchy.products.ids.to_list()
        for origin, nights in new.items():
            label = {"mark": self._mark(origin), "as_of": str(self.plan.as_of), "count": len(nights)}
            (nights.folder / LABEL).write_text(json.dumps(label | {"products": products}), encoding="utf-8")
            seal(nights.folder)

    def _valid(self, wanted: list[int]) -> list[int]:
        """The kept origins that tonight or a later night may use."""
        found = []
        for origin in range(max(wanted[-1] - _step(wanted) // 2, 0), wanted[0] + 1):
            try:
                label = json.loads((self._home(origin) / LABEL).read_bytes())
                if label["mark"] == self._mark(origin) and label["as_of"] < str(self.plan.as_of):
                    found.append(origin)
            except (OSError, ValueError, TypeError, KeyError):
                continue
        return found

    def _read(self, origin: int) -> Iterator[Replay]:
        """In tonight's numbers of periods and products."""
        listed = read_manifest(self._home(origin))
        if listed is None or first_difference(self._home(origin), listed, read=(), thorough=True):
            raise DamagedRun(f"{self._home(origin)} is damaged.")
        label, known = json.loads((self._home(origin) / LABEL).read_bytes()), self.plan.chain.hierarchy.products.ids
        codes = pl.Series(label["products"]).replace_strict(known, range(len(known)), default=-1).to_numpy()
        for night in Spilled[Replay](self._home(origin), label["count"]):
            if (codes[night.product] >= 0).any():
                yield replace(night, origin=origin, product=codes[night.product])

    def _home(self, origin: int) -> Path:
        return self.folder / str(self.plan.chain.timeline.periods.start(origin))

    def _mark(self, origin: int) -> str:
        """Changes with the config, the code and the stores, and when sales around the origin are corrected."""
        timeline, stores = self.plan.chain.timeline, self.plan.chain.hierarchy.stores.frame("store")
        first, last = (timeline.periods.start(origin + reach) for reach in (-timeline.horizon, timeline.horizon - 1))
        sold = self.plan.store_periods.filter(pl.col("date").is_between(first, last)).sort("date", "store")
        facts = sold.select("date", "store", "status", "units").write_csv(float_precision=3) + stores.write_csv()
        return hashlib.sha256((self.fingerprint + release() + facts).encode()).hexdigest()


def _step(wanted: list[int]) -> int:
    return wanted[0] - wanted[1]
