"""Simulated exports of a known shop, with shuffled, renamed, translated and decoy columns, and a judge of `init`.

python -m tests.exports 500 [FIRST_SEED]
"""

import random
import shlex
import sys
import tempfile
from collections import Counter
from contextlib import redirect_stdout
from dataclasses import dataclass
from datetime import date, timedelta
from io import StringIO
from pathlib import Path

import polars as pl

import shelfcast
from shelfcast.cli import build_app
from shelfcast.config import load_project
from shelfcast.etl.loading.load import load_inputs
from shelfcast.warehouse.database import open_database

SHAPES = [
    "lines",
    "no quantity",
    "money beside",
    "money alone",
    "orders and lines",
    "totals",
    "parts",
    "numbered",
    "wide",
]
LANGUAGES = ["english", "english", "german", "swahili", "greek", "invented", "none"]
# Each column's English titles, then its German, Swahili and Greek one. `init` has no words of the last two.
TITLES = {
    "date": ("Date|ORDERDATE|sold_on|Created at|txn_dt", "Belegdatum", "tarehe", "ημερομηνία"),
    "time": ("Time|clock", "Uhrzeit", "saa", "ώρα"),
    "shipped": ("Ship Date|delivered_on", "Lieferdatum", "kusafirisha", "αποστολή"),
    "order": ("Order ID|InvoiceNo|ticket_number|Ref", "Bon", "risiti", "απόδειξη"),
    "row": ("Row ID|line_id", "lfd. Nr", "mstari", "αα"),
    "store": ("Store|Branch|shop_name|Outlet Code", "Filiale", "duka", "κατάστημα"),
    "region": ("Region|Area", "Gebiet", "mkoa", "περιοχή"),
    "product": ("Product|Item|pizza|Lineitem name|Description|flavour", "Artikel", "bidhaa", "προϊόν"),
    "code": ("SKU|StockCode|item_nbr|PRODUCTCODE", "Art.-Nr.", "msimbo", "κωδικός"),
    "group": ("Category|Dept|Product line", "Warengruppe", "kundi", "κατηγορία"),
    "units": ("Quantity|QTY|Units Sold|QUANTITYORDERED|n_sold", "Menge", "idadi", "ποσότητα"),
    "price": ("Unit Price|PRICEEACH|Rate", "Einzelpreis", "bei", "τιμή"),
    "money": ("Total|SALES|Amount|Revenue|line_total", "Umsatz", "jumla", "σύνολο"),
    "tax": ("Tax|VAT", "MwSt", "kodi", "φπα"),
    "customer": ("Customer|Client name|CustomerID", "Kunde", "mteja", "πελάτης"),
    "city": ("City|Ship City", "Stadt", "mji", "πόλη"),
    "country": ("Country|Billing Country", "Land", "nchi", "χώρα"),
    "payment": ("Payment|Tender", "Zahlart", "malipo", "πληρωμή"),
    "status": ("Status|State of order", "Status", "hali", "κατάσταση"),
    "weekday": ("Weekday|dow", "Wochentag", "siku ya juma", "ημέρα εβδομάδας"),
    "weather": ("Temperature|tavg", "Temperatur", "joto", "θερμοκρασία"),
    "empty": ("Notes|Location|Barcode", "Bemerkung", "maelezo", "σχόλια"),
    "constant": ("Currency|Company", "Mandant", "sarafu", "νόμισμα"),
    "year": ("Year|YR", "Jahr", "mwaka", "έτος"),
    "month": ("Month|Mnth", "Monat", "mwezi", "μήνας"),
    "week": ("Week|wk_no", "KW", "wiki", "εβδομάδα"),
    "day": ("Day", "Tag", "siku", "ημέρα"),
}
FIRST_DATE = date(2024, 1, 1)  # also the example in the cure for numbered periods


@dataclass
class Export:
    shape: str
    language: str
    files: list[Path]
    truth: dict  # units by date, store and product
    names: dict  # each id or code as the truth has it
    priced: dict  # each product's price, if the files tell it


class Shop:
    def __init__(self, dice, shape, titled):
        self.dice, self.shape = dice, shape
        count = dice.choice([1, 3, 5, 8, 15, 30] if shape != "wide" else [3, 5, 8])
        self.products = dice.sample(sorted({self.word() for _ in range(60)}), count)
        self.stores = [self.word() + "ton" for _ in range(dice.choice([1, 1, 2, 3, 4, 6]))]
        # A lone column of names, with no title that we know and no price, is taken for products: values cannot tell.
        self.stores = self.stores[:1] if count == 1 and not titled else self.stores
        first, form = dice.choice([1, 101, 40_110]), dice.choice(["{}", "{}", "A-{}", "{:06}"])
        self.codes = {name: form.format(first + place) for place, name in enumerate(self.products)}
        numbered = dice.random() < 0.25
        self.store_ids = {name: str(place + 1) if numbered else name for place, name in enumerate(self.stores)}
        whole = dice.random() < 0.2
        self.prices = {name: dice.randint(5, 200) if whole else dice.randint(80, 4000) / 100 for name in self.products}
        self.pull = [max(dice.lognormvariate(0, 0.7), 0.35) for _ in self.products]
        self.sizes = {name: random.Random(name).lognormvariate(0, 0.3) for name in self.stores}
        self.groups = {name: f"Range {'XYZ'[place % 3]}" for place, name in enumerate(self.products)}
        self.regions = {name: ["Upper", "Lower"][place % 2] for place, name in enumerate(self.stores)}

    def word(self):
        return "".join(self.dice.choice("bdfgklnprstvz") + self.dice.choice("aeiou") for _ in range(4)).title()

    def row(self, day, store, product, units):
        money = round(units * self.prices[product], 2)
        return {
            "date": day, "store": self.store_ids[store], "region": self.regions[store], "product": product,
            "code": self.codes[product], "group": self.groups[product], "units": units, "price": self.prices[product],
            "money": money, "tax": round(0.07 * money, 2), "weekday": day.strftime("%A"), "empty": None,
            "weather": round(random.Random(day.toordinal()).uniform(-4, 25), 1), "year": day.year,
            "month": day.month, "day": day.day, "week": day.isocalendar().week, "status": "done", "constant": "K1",
        }  # fmt: skip

    def lines(self, days):
        dice, rows, order = self.dice, [], self.dice.choice([0, 500, 536_000])
        sizes = dice.choice([[1] * 6 + [2] * 3 + [3, 4], [1, 2, 3, 4, 5], range(1, 13)])
        customers = [(f"{self.word()} {self.word()}", f"{self.word()[:4]}burg") for _ in range(9)]
        customers = [(f"{self.word()} {self.word()}", dice.choice(customers)[1]) for _ in range(dice.choice([40, 150]))]
        form, busy = dice.choice(["{}", "{}", "#{}"]), dice.randint(2, 8)
        for day in days:
            for minute in sorted(dice.sample(range(480, 1200), dice.randint(1, busy))):
                order += 1
                store, (customer, city) = dice.choice(self.stores), dice.choice(customers)
                shared = {
                    "order": form.format(order), "time": f"{minute // 60}:{minute % 60:02}", "customer": customer,
                    "city": city, "country": dice.choice(["Germany", "Germany", "France", "Italy"]),
                    "payment": dice.choice(["Cash", "Visa", "Card"]), "shipped": day + timedelta(dice.randint(1, 6)),
                    "status": dice.choices(["done", "Cancelled", "Returned"], [20, 1, 1])[0],
                }  # fmt: skip
                for product in dict.fromkeys(dice.choices(self.products, self.pull, k=dice.randint(1, 4))):
                    units = 1 if self.shape == "no quantity" else dice.choice(sizes)
                    rows.append(self.row(day, store, product, units) | shared)
        return rows

    def totals(self, days):
        level = self.dice.choice([3, 12, 80])
        rows = [
            self.row(day, store, product, round(level * self.sizes[store] * pull * self.dice.uniform(0.4, 1.6)))
            for day in days
            for store in self.stores
            for product, pull in zip(self.products, self.pull, strict=True)
        ]
        return rows if self.dice.random() < 0.5 else sorted(rows, key=lambda row: (row["store"], row["product"]))


def write_export(seed, folder):
    dice = random.Random(seed)
    shape, language = dice.choice(SHAPES), dice.choice(LANGUAGES)
    language = "invented" if (shape, language) == ("wide", "none") else language
    shop, start = Shop(dice, shape, language in ("english", "german")), FIRST_DATE + timedelta(dice.randrange(300))
    days, when = [start + timedelta(n) for n in range(dice.randint(35, 90))], ["date"]
    if shape == "parts":
        when = dice.choice([["year", "month"], ["year", "week"], ["year", "month", "day"]])
        months = [date(2022 + n // 12, n % 12 + 1, 1) for n in range(dice.randint(14, 36))]
        days = months if when[-1] == "month" else days
        days = [date.fromisocalendar(2022 + n // 52, n % 52 + 1, 1) for n in range(80)] if "week" in when else days
    elif shape == "numbered":
        days, when = [FIRST_DATE + timedelta(weeks=n) for n in range(dice.randint(20, 50))], ["week"]
    receipts = shape in SHAPES[:5]
    rows = shop.lines(days) if receipts else shop.totals(days)

    def some(chance, *names):
        return [name for name in names if dice.random() < chance]

    several, chain = len(shop.products) > 1, len(shop.stores) > 1
    ids = dice.choice([["product"], ["product"], ["code"], ["product", "code"]]) * several
    value = "money" if shape == "money alone" else "units"
    amounts = {"no quantity": some(0.5, "price"), "money beside": ["units", "money", *some(0.4, "price", "tax")]}
    amounts = amounts.get(shape) if shape in amounts else [value, *some(0.45 * (value == "units"), "price", "money")]
    of_order = (
        ["store"] * chain
        + some(0.3 * (len(shop.stores) > 2), "region")
        + some(0.25, "weekday", "weather", "empty", "constant")
    )
    if receipts:
        of_order += some(0.25, "time", "shipped", "country", "payment", "status") + ["customer", *some(0.5, "city")] * (
            dice.random() < 0.3
        )
    of_line = ids + amounts + some(0.3 * (len(shop.products) > 4), "group") + some(0.2, "row")
    tables = {"export": when + of_order + of_line + some(0.75 * receipts, "order")}
    if shape == "orders and lines":
        tables = {"a": ["order", *when, *of_order], "b": ["order", *of_line]}
        if "code" in ids:
            tables["c"] = ["code", "product", "group"]
    truth = Counter()
    for place, row in enumerate(rows):
        row["row"] = place + 1
        if row["status"] == "done" or "status" not in of_order or shape == "wide":
            truth[row["date"], row["store"] if chain else "", row["product"] if several else ""] += row[value]
    frame, titles = pl.DataFrame(rows, infer_schema_length=None), _titles(dice, language, shop)
    frames = {
        name: frame.select(dice.sample(columns, len(columns))).unique(maintain_order=True)
        if name in "ac"
        else frame.select(dice.sample(columns, len(columns)))
        for name, columns in tables.items()
    }
    priced = shop.prices if several and value == "units" and {"price", "money"} & set(amounts) else {}
    if shape == "wide":
        frames, priced = {"export": _wide(dice, frame, ["store"] * chain, some(0.3, "weekday", "weather"))}, {}
    files = [_write(dice, table, titles, language, folder / f"{name}.csv") for name, table in frames.items()]
    names = {code: name for name, code in shop.codes.items()}
    return Export(
        shape, language, files, {key: round(units, 2) for key, units in truth.items() if units}, names, priced
    )


def _titles(dice, language, shop):
    if language in ("invented", "none"):
        return {name: shop.word().lower() for name in TITLES}
    place = ["english", "german", "swahili", "greek"].index(language)
    return {name: dice.choice(titles[place].split("|")) for name, titles in TITLES.items()}


def _wide(dice, frame, store, decoys):
    if dice.random() < 0.5:
        return frame.pivot("product", index=["date", *store, *decoys], values="units")
    return frame.pivot("date", index=["product", *store], values="units")


def _write(dice, frame, titles, language, path):
    comma = dice.random() < 0.3
    frame.rename(titles, strict=False).write_csv(
        path,
        include_header=language != "none",
        separator=";" if comma else dice.choice(",,\t"),
        decimal_comma=comma,
        date_format=dice.choice(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%Y%m%d", "%d %b %Y"]),
    )
    return path


def loaded(root, *queries):
    """Each query's rows, after a night's loading."""
    project = load_project(root)
    with open_database(project.state) as database:
        load_inputs(database, project.data, project.settings.input, project.settings.hierarchy)
        return [database.connection.execute(query).fetchall() for query in queries]


def is_right(export, root):
    """Whether a night loads the shop's true sales from the project, and its prices where the files tell them."""
    sales, prices = loaded(
        root,
        "SELECT date, store, product, units FROM sales WHERE units <> 0",
        "SELECT product, median(price) FROM prices GROUP BY 1",
    )
    _, store, product = next(iter(export.truth))
    found = Counter()
    for day, its_store, its_product, units in sales:
        found[day, store and its_store, product and export.names.get(its_product, its_product)] += units
    counts = [len({row[place] for row in sales}) == len({key[place] for key in export.truth}) for place in (1, 2)]
    paid = {export.names.get(name, name): price for name, price in prices}
    priced = all(abs(price - export.priced.get(name, 0)) < 0.02 for name, price in paid.items()) or not export.priced
    return all(counts) and priced and {key: round(units, 2) for key, units in found.items()} == export.truth


def commands(message):
    return [shlex.split(line) for line in message.splitlines() if line.startswith("    shelfcast init")]


def paste(command):
    with redirect_stdout(StringIO()):
        build_app()(command[1:], standalone_mode=False)


def judge(seed):
    """The export, and: right; asked, with the right answer among those offered; asked in vain; refused; or wrong."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        export = write_export(seed, folder)
        # Only the user can know when numbered periods began.
        flags = {"first_date": FIRST_DATE, "frequency": "week"} if export.shape == "numbered" else {}
        try:
            shelfcast.init(export.files, folder / "shop", **flags)
        except shelfcast.InputError as error:
            cures = commands(str(error))
        else:
            return export, "right" if is_right(export, folder / "shop") else "wrong"
        verdicts = []
        for place, cure in enumerate(cures):
            paste(cure)
            verdicts.append(is_right(export, (folder / "shop").rename(folder / f"shop {place}")))
        return export, "asked" if any(verdicts) else "asked in vain" if cures else "refused"


if __name__ == "__main__":
    count, first = int(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 0
    tally = {}
    for seed in range(first, first + count):
        export, verdict = judge(seed)
        for key in ("all", export.shape, f"headers: {export.language}"):
            tally.setdefault(key, Counter())[verdict] += 1
        if verdict != "right":
            print(f"seed {seed}: {verdict} ({export.shape}, {export.language})", flush=True)
    for key, verdicts in sorted(tally.items()):
        print(f"{key:20}", ", ".join(f"{number} {verdict}" for verdict, number in verdicts.most_common()))
    sys.exit(tally["all"]["right"] < 0.9 * count or tally["all"]["right"] + tally["all"]["asked"] < count)
