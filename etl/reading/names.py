"""The usual column names in English, Russian, German, French and Spanish."""

import re
import unicodedata
from functools import lru_cache

# Within a role, the likeliest name comes first.
USUAL_NAMES = {
    "date": """date, sales date, sale date, business date, transaction date, invoice date, order date, day, ds,
        datetime, timestamp, week ending, week end date, week start, week, period, month, time, дата, дата продажи,
        дата чека, день, период, неделя, месяц, datum, belegdatum, verkaufsdatum, buchungsdatum, tag, woche, monat,
        date de vente, jour, semaine, mois, fecha, fecha de venta, dia, semana, mes""",
    "store": """store, store id, store code, store number, store nbr, store no, store num, shop, shop id, branch,
        outlet, site, location, store name, warehouse, магазин, код магазина, торговая точка, точка, филиал, склад,
        filiale, filialnummer, filial nr, markt, laden, geschaft, standort, magasin, code magasin, boutique,
        point de vente, tienda, codigo tienda, sucursal, almacen, local""",
    "product": """product, product id, product code, sku, sku id, item, item id, item code, item number, item nbr,
        item no, stock code, article, upc, ean, gtin, barcode, plu, material, unique id, product name, item name,
        артикул, код товара, товар, номенклатура, штрихкод, продукт, наименование товара, наименование,
        artikelnummer, artikel nr, art nr, artikel, produkt, ware, code article, reference, code produit, produit,
        codigo producto, codigo articulo, referencia, producto, articulo, codigo, description""",
    "units": """units, quantity, qty, units sold, quantity sold, qty sold, sold qty, sales qty, unit sales,
        sales units, pieces, pcs, sold, количество, кол во, продано, штук, шт, menge, verkaufsmenge, anzahl, stuck,
        stuckzahl, absatz, quantite, qte, quantite vendue, unites, cantidad, unidades, unidades vendidas, uds, demand,
        volume, sales, y, продажи, verkauf, ventes, ventas""",
    "price": """price, unit price, sell price, selling price, price per unit, цена, цена за единицу, preis,
        einzelpreis, stuckpreis, vk preis, prix, prix unitaire, precio, precio unitario""",
    "till": """till, till id, till no, register, register id, pos, pos id, terminal, lane, checkout, касса, kasse,
        kassen nr, caisse, caja""",
    "name": "name, description, title, название, наименование, bezeichnung, nom, libelle, nombre, descripcion",
    "start": "start, start date, from, valid from, начало, дата начала, von, beginn, debut, inicio, desde",
    "end": "end, end date, to, valid to, until, конец, окончание, дата окончания, bis, ende, fin, hasta",
    "kind": "kind, type, promotion, promo type, mechanic, вид, тип, акция, art, typ, aktion, tipo",
    "event": "event, holiday, событие, праздник, ereignis, feiertag, evenement, evento",
    "on_hand": "on hand, stock, inventory, остаток, bestand, existencias",
    "availability": "availability, доступность, verfugbarkeit, disponibilite, disponibilidad",
    "product_level": """division, category, department, dept, group, family, class, subcategory, sub category, brand,
        cat id, dept id, категория, группа, отдел, подкатегория, бренд, kategorie, warengruppe, abteilung, marke,
        categorie, rayon, famille, marque, categoria, departamento, familia, grupo, marca""",
    "store_level": """country, region, state, state id, district, area, city, страна, регион, область, город, land,
        bundesland, stadt, ort, pays, ville, pais, provincia, ciudad""",
}
_MONEY = r"total|revenue|amount|value|turnover|cost|margin|profit|vat|tax|сумма|итого|выручка|стоимость|umsatz|betrag"
_MONEY += r"|summe|gesamt|montant|importe|eur|usd|руб"


@lru_cache(maxsize=50_000)
def folded(name: str) -> str:
    """Without case, accents, punctuation or stray spaces: "Quantité_vendue " is "quantite vendue"."""
    plain = "".join(mark for mark in unicodedata.normalize("NFKD", name) if not unicodedata.combining(mark))
    return " ".join(re.findall(r"[^\W_]+", plain.casefold()))


_USUAL = {role: [folded(name) for name in names.split(",")] for role, names in USUAL_NAMES.items()}
_JOINED = {role: [name.replace(" ", "") for name in names] for role, names in _USUAL.items()}


def likeness(name: str, role: str) -> int | None:
    """Lower is likelier; None if this is no name for the role. A usual name within a longer one counts less."""
    words = words_of(name)
    if words.replace(" ", "") in _JOINED[role]:
        return _JOINED[role].index(words.replace(" ", ""))
    if role_of(name) or (
        role == "units" and re.search(rf"\b({_MONEY})\b", words) and "qty" not in words and "quant" not in words
    ):
        return None
    if role in ("product", "store", "units") and any(
        likeness(name, other) is not None for other in ("product_level", "price")
    ):
        return None
    found = [place for place, usual in enumerate(_USUAL[role]) if len(usual) > 2 and f" {usual} " in f" {words} "]
    return 100 + found[0] if found else None


@lru_cache(maxsize=50_000)
def role_of(name: str) -> str | None:
    """The role of which this is exactly a usual name."""
    joined = folded(name).replace(" ", "")
    return next((role for role, names in _JOINED.items() if joined in names), None)


def till_in(file: str) -> str | None:
    """The till that a file's name gives, as in 2024-01-31_till2.csv."""
    tills = "till|register|pos|terminal|lane|checkout|касса|kassa|kasse|caisse|caja"
    match = re.search(rf"(?<![^\W\d])(?:{tills}) ?(?:0*(\d{{1,3}})(?!\d)|([a-z])\b)", folded(file))
    return match and (match[1] or match[2])


def words_of(name: str) -> str:
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
