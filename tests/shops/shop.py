"""Builds a simulated shop whose demand is known, runs shelfcast on its files, and reads what was published.

    shop = Shop(as_of="2024-02-01", history=800)
    valentine = yearly("02-10", "02-14")
    shop.multiply(6, product="tea", on=valentine)
    forecast = shop.forecast(folder)
    assert forecast.ratio(product="tea", on=valentine) == pytest.approx(1, abs=0.15)

A shop uses only what a user has: the input files, `shelfcast.run` with the default models, and the published views.
Set SHELFCAST_SHOP_SEED to draw other sales from the same demand.
"""

import os

import numpy as np
import polars as pl

import shelfcast
from tests.projects import write_project
from tests.shops.periods import ALWAYS, WEEKDAY

SEED = int(os.environ.get("SHELFCAST_SHOP_SEED", "0"))
# By group, each product's mean units a period in a store of size 1
PRODUCTS = {"drinks": {"tea": 30, "coffee": 40, "juice": 20}, "food": {"bread": 50, "rice": 20, "soup": 30}}
# By region, each store's size
STORES = {"north": {"harbour": 0.8, "market": 1.4}, "south": {"park": 1.0, "station": 1.1}}
WEEK = (0.8, 0.8, 0.9, 1.0, 1.2, 1.5, 0.8)  # from Monday
CONFIG = """
[forecast]
frequency = "{frequency}"
horizon = {horizon}

[hierarchy]
product = ["group"]
store = ["region"]
"""


class Shop:
    """`demand` is the true mean, as products x stores x periods. The periods are the history and then the horizon.

    `as_of` is the first day of the last period with sales. Wherever a method takes `product`, `store` and `on`, the
    first is a product, a group or a list of them, the second likewise a store or a region, and the third chooses
    periods in the words of periods.py. Each defaults to all.
    """

    def __init__(
        self,
        *,
        as_of="2024-06-30",
        history=140,
        horizon=28,
        frequency="day",
        products=PRODUCTS,
        stores=STORES,
        week=WEEK,
        seed=0,
    ):
        self.random = np.random.default_rng([SEED, seed])
        self.config = CONFIG.format(frequency=frequency, horizon=horizon)

        self.lead = np.arange(1 - history, horizon + 1)  # 0 is the last period with sales
        self._starts = _period_starts(as_of, np.append(self.lead, horizon + 1), frequency)
        self.dates = self._starts[:-1]

        self.products = {name: {"product": name, "group": group} for group in products for name in products[group]}
        self.stores = {name: {"store": name, "region": region} for region in stores for name in stores[region]}
        self.rows = {}  # of the other input tables, by table

        rates = np.array([rate for group in products.values() for rate in group.values()], float)
        sizes = np.array([size for region in stores.values() for size in region.values()], float)
        by_weekday = np.array(week)[self.by_period(WEEKDAY) - 1] if frequency == "day" else np.ones(len(self.lead))
        self.demand = rates[:, None, None] * sizes[:, None] * by_weekday

    def date(self, lead):
        """The first day of the period that lies `lead` periods after the last one with sales."""
        return self.dates[self.lead == lead].item()

    def by_period(self, expression):
        """The value in each period of an expression from periods.py. A number or an array is returned as it is."""
        if not isinstance(expression, pl.Expr):
            return expression
        return pl.DataFrame({"date": self.dates, "lead": self.lead}).select(expression).to_series().to_numpy()

    def cells(self, product=None, store=None, on=ALWAYS):
        """A mask with the shape of `demand`."""
        pairs = _named(self.products, product)[:, None] & _named(self.stores, store)
        return pairs[:, :, None] & self.by_period(on)

    def multiply(self, factor, *, product=None, store=None, on=ALWAYS):
        """Change the true demand, by a number or by one for each period."""
        self.demand = self.demand * np.where(self.cells(product, store, on), self.by_period(factor), 1)

    def add_row(self, table, **columns):
        """Tell shelfcast something, by a row in one of its input tables."""
        self.rows.setdefault(table, []).append(columns)

    def add_cells(self, table, where, **columns):
        """The same, by a row for each cell of a mask. A column is a number, or an array with the shape of `demand`."""
        self.rows.setdefault(table, []).extend(self.table(where, **columns).to_dicts())

    def add_event(self, name, on, **scope):
        """List an event on each of these periods, the future ones too."""
        for day in self.dates[self.by_period(on)].tolist():
            self.add_row("events", date=day, event=name, **scope)

    def add_promotion(self, product, kind, on):
        """List a promotion for each run of these periods, the future ones too."""
        edges = np.flatnonzero(np.diff(self.by_period(on), prepend=False, append=False))
        for first, stop in edges.reshape(-1, 2):
            end = self._starts[stop] - 1
            self.add_row("promotions", start=self.dates[first].item(), end=end.item(), product=product, kind=kind)

    def add_prices(self, product, price, until=None):
        """List a product's price whenever it changes. With `until`, changes after that lead are not known yet."""
        prices = np.broadcast_to(self.by_period(price), self.lead.shape)
        for period in np.flatnonzero(np.diff(prices, prepend=0)):
            if until is None or self.lead[period] <= until:
                self.add_row("prices", date=self.dates[period].item(), product=product, price=float(prices[period]))

    def state_plan_complete(self):
        """Say that no promotion or cut will come in the horizon but those listed."""
        self.config = self.config.replace("[forecast]", f"[forecast]\nplanned_until = {self.dates[-1]}")

    def draw_sales(self, dispersion=1):
        """Units with the shape of `demand`: Poisson, or negative binomial with `dispersion` times its variance."""
        if dispersion == 1:
            return self.random.poisson(self.demand).astype(float)
        scale = dispersion - 1
        return self.random.poisson(self.random.gamma(self.demand / scale, scale)).astype(float)

    def write(self, folder, sales=None):
        """Write the project. `sales` defaults to `draw_sales()`, and only its history is written."""
        sales = self.draw_sales() if sales is None else sales
        tables = {name: pl.DataFrame(rows, infer_schema_length=None) for name, rows in self.rows.items()}
        return write_project(
            folder,
            config=self.config,
            sales=self.table(units=sales, where=(self.lead <= 0) & (sales != 0)),
            products=pl.DataFrame(list(self.products.values()), infer_schema_length=None),
            stores=pl.DataFrame(list(self.stores.values()), infer_schema_length=None),
            **tables,
        )

    def table(self, where, **columns):
        """A row for each cell of a mask, with its date, store and product, and its value in each array given."""
        product, store, period = np.nonzero(where)
        keys = {
            "date": self.dates[period],
            "store": np.array(list(self.stores))[store],
            "product": np.array(list(self.products))[product],
        }
        values = {name: np.broadcast_to(column, where.shape)[where] for name, column in columns.items()}
        return pl.DataFrame(keys | values).fill_nan(None)

    def forecast(self, folder, sales=None):
        """Write the project into `folder`, and run a night on it."""
        shelfcast.run(self.write(folder, sales), direct=True)
        return Forecast(self, folder)


class Forecast:
    """What a night published for a shop."""

    def __init__(self, shop, folder):
        self.shop = shop
        self.folder = folder
        self.rows = self.sql("FROM forecast")
        self.mean = self.column("mean")

    def sql(self, query):
        return shelfcast.sql(query, self.folder)

    def column(self, name):
        """A column of the view `forecast`, with the shape of the shop's demand. It is zero where there is no row."""
        shop = self.shop
        product = self.rows["product"].cast(pl.Enum(list(shop.products))).to_physical()
        store = self.rows["store"].cast(pl.Enum(list(shop.stores))).to_physical()
        period = np.searchsorted(shop.dates, self.rows["date"].to_numpy())
        values = np.zeros(shop.demand.shape)
        values[product, store, period] = self.rows[name]
        return values

    def units(self, product=None, store=None, on=ALWAYS):
        """The forecast's total over those cells of the horizon."""
        return float(self.mean[self._cells_ahead(product, store, on)].sum())

    def ratio(self, product=None, store=None, on=ALWAYS):
        """The forecast's total over the true mean's, in those cells of the horizon. A perfect forecast gives 1."""
        cells = self._cells_ahead(product, store, on)
        return float(self.mean[cells].sum() / self.shop.demand[cells].sum())

    def ratios(self, product=None, store=None, on=ALWAYS):
        """The same ratio for each of those periods by itself."""
        cells = self._cells_ahead(product, store, on)
        periods = cells.any(axis=(0, 1))
        forecast = self.mean.sum(axis=(0, 1), where=cells)
        truth = self.shop.demand.sum(axis=(0, 1), where=cells)
        return forecast[periods] / truth[periods]

    def pair_error(self):
        """How far a product's forecast in a store is from its true mean over the horizon, as a share, on average."""
        ahead = self.shop.lead > 0
        ratios = self.mean[..., ahead].sum(axis=2) / self.shop.demand[..., ahead].sum(axis=2)
        return float(np.abs(ratios - 1).mean())

    def _cells_ahead(self, product, store, on):
        cells = self.shop.cells(product, store, on) & (self.shop.lead > 0)
        assert cells.any(), "none of these periods lies in the horizon"
        return cells


def _period_starts(as_of, leads, frequency):
    origin = np.datetime64(as_of, "D")
    if frequency == "month":
        return (origin.astype("datetime64[M]") + leads).astype("datetime64[D]")
    return origin + leads * (7 if frequency == "week" else 1)


def _named(members, names):
    """Which products or stores have one of these names, or lie in a group or region that has."""
    if names is None:
        return np.ones(len(members), bool)
    wanted = {names} if isinstance(names, str) else set(names)
    known = [{name, row.get("group"), row.get("region")} for name, row in members.items()]
    assert wanted <= set().union(*known), f"the shop lacks one of {sorted(wanted)}"
    return np.array([bool(wanted & own) for own in known])
