from datetime import date

import pytest

import shelfcast
from shelfcast.config import load_project
from shelfcast.flows.delivery.publish import exclusive_database

SUMMARY = "SELECT count(DISTINCT product), round(sum(units), 2), min(date), max(date) FROM sales"
HEADERS = [
    "Sale Date,Branch,Item Code,Unit Price,Qty Sold,Line Total",
    "Дата,Магазин,Артикул,Цена,Кол-во,Сумма",
    "Belegdatum,Filiale,Artikelnummer,Einzelpreis,Menge,Umsatz",
    "Date de vente,Magasin,Référence,Prix unitaire,Quantité,Montant",
    "Fecha,Tienda,Código artículo,Precio,Cantidad,Importe",
]


def loaded(root, query=SUMMARY):
    shelfcast.rebuild(root)
    with exclusive_database(load_project(root)) as database:
        return database.connection.execute(query).fetchall()


def export(folder, text, name="export.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


@pytest.mark.parametrize("header", HEADERS)
def test_it_knows_the_usual_headers(tmp_path, header):
    shelfcast.init(export(tmp_path, f"{header}\n13.01.2024,1,007,2.5,3,7.5\n14.01.2024,2,7,2,4,8\n"), tmp_path / "shop")
    assert loaded(tmp_path / "shop", "SELECT store, product, units FROM sales ORDER BY date") == [
        ("1", "007", 3),
        ("2", "7", 4),
    ]


def test_it_sorts_several_files_into_tables_and_finds_the_hierarchy_and_frequency(tmp_path):
    weeks = "".join(f"2024-01-{day:02},{product},1\n" for day in (4, 11, 18) for product in "abcd")
    catalogue = "SKU,Department,Category\na,milk,food\nb,milk,food\nc,bread,food\nd,soap,home\n"
    shelfcast.init([export(tmp_path, "week,sku,qty\n" + weeks), export(tmp_path, catalogue, "range.csv")], tmp_path)
    settings = load_project(tmp_path).settings
    assert (settings.forecast.frequency, settings.hierarchy.product) == ("week", ("Category", "Department"))
    assert loaded(tmp_path, "SELECT attributes FROM products WHERE product = 'c'") == [
        ({"Category": "food", "Department": "bread"},)
    ]


def test_it_asks_what_it_cannot_know_or_names_the_flag(tmp_path, cli):
    path = export(tmp_path, "date,product,units\n01/02/2024,P,1\n")
    refused = cli("init", path, "-C", tmp_path / "shop")
    assert refused.returncode == 2 and "--date-order" in refused.stderr
    assert not (tmp_path / "shop").exists()
    shelfcast.init(path, tmp_path / "shop", ask=lambda question, answers: answers[1])
    assert loaded(tmp_path / "shop") == [(1, 1, date(2024, 1, 2), date(2024, 1, 2))]


@pytest.mark.parametrize(
    "header", ["Day,Product A,Product B,Temperature", "Day,Bread sales,Cake,Week", "Day,1001,1002,Total"]
)
def test_it_tells_a_wide_sheets_products_from_its_other_columns(tmp_path, header):
    shelfcast.init(export(tmp_path, f"{header}\n2024-01-01,1,2,50\n2024-01-02,3,4,50\n2024-01-03,0,0,50\n"), tmp_path)
    assert loaded(tmp_path)[0][:2] == (2, 10)


def test_it_never_overwrites(tmp_path):
    shelfcast.init(directory=tmp_path)
    assert load_project(tmp_path).settings.forecast.horizon == 28
    with pytest.raises(shelfcast.InputError, match="never overwrites"):
        shelfcast.init(directory=tmp_path)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("pharmacy.csv", (8, 127_595.5, date(2014, 1, 2), date(2019, 10, 8))),
        ("florist.csv", (6, 785_692.99, date(2016, 12, 12), date(2020, 8, 31))),
        ("Продажи.csv", (24, 178_954, date(2020, 1, 1), date(2020, 12, 31))),
    ],
)
def test_real_exports(tmp_path, shared, name, expected):
    shelfcast.init(shared / "data" / "exports" / name, tmp_path)
    assert loaded(tmp_path) == [expected]
