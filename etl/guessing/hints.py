"""What a column's title suggests. It is never more than a hint: the values decide."""

import re
from dataclasses import dataclass
from functools import lru_cache

from shelfcast.etl.reading.names import folded, role_of, words_of

# English words, then after the bar those of other languages. One that ends in + also counts inside a longer word.
# Within a table the first meaning that fits wins: "product category" is a group, and "unit price" a price.
LABELS = {
    "status": """status+ cancel+ refund+ returned void voided | estado statut stato statu durum статус+ состояние
        storn+ annul+ retour+ отмен+ возврат+ 状态+""",
    "person": """customer+ client+ cust buyer member+ user household account contact+
        employee+ staff cashier+ salesperson+ salesman rep seller waiter server manager agent supplier+ vendor+
        billing shipping ship recipient | kunde+ kunden+ klant+ klient+ kund asiakas+ musteri+ pelanggan клиент+
        покупател+ заказчик+ контрагент+ продавец кассир менеджер поставщик vendedor+ vendeur+ verkaufer+ kassierer+
        mitarbeiter+ lieferant+ fournisseur+ proveedor+ fornecedor+ 客户+ 顾客+ 顧客+ 会员+ 고객+""",
    "detail": """payment+ pay paid tender method mode channel+ segment+ priority currency source campaign coupon+
        promo+ note notes comment+ remark+ address+ zip postal+ postcode size dealsize color colour uom measure
        weather holiday+ season+ shift daypart weekend flag rating review url image ingredients gender sex loyalty
        card email phone | zahlung+ zahlart
        paiement+ pago pagamento+ betaal+ platnos+ odeme оплат+ валюта wahrung devise moneda adres+ адрес kanal canal
        wetter 支付+""",
    "group": """categor+ department+ dept cat group family class division+ brand+ productline subgroup section aisle
        commodity collection type kind | kategor+ gruppe+ groep+ grupo grupa gruppo groupe famille familia rayon marke
        marque marca reparto категор+ групп+ отдел бренд 类别+ 分类+ カテゴリ+""",
    "place": """city town country+ region+ state province+ county territory district+ area zone continent | stadt ort
        land ville pays ciudad cidade citta pais paese miasto kraj sehir ulke kota stad regiao город+ стран+ регион+
        област+ 城市+ 国家+""",
    "store": """store+ shop+ branch+ outlet+ site location+ loc warehouse+ depot kiosk restaurant cafe venue stall
        machine mall center centre dealer+ pharmacy bakery supermarket franchise |
        filial+ laden markt standort+ magasin+ boutique+ tienda+ sucursal+ loja+ negozio+ winkel+ vestiging+
        sklep+ butik+ magaza+ sube toko cabang prodejna myymala uzlet магазин+ филиал+ склад точка
        门店+ 店舗+ 店铺+ 매장+""",
    "product": """product+ prod item items sku+ article+ stockcode upc ean gtin barcode plu material goods model drug
        dish | artikel+ produkt+ produit+ produto+ prodotto+ articulo+ articolo+ artigo+ towar+ urun produk barang
        vara vare tuote termek zbozi товар+ артикул+ номенклатур+ продукт+ 商品+ 产品+ 품목+ 상품+""",
    "order": """order orders ordernumber invoice+ receipt+ transaction+ trans txn ticket+ basket+ bill line row
        rownames index unnamed document | bon beleg+ rechnung+ bestell+ auftrag+ facture+ factura+ commande+ pedido+
        ordine paragon siparis чек чека заказ заказа документ 订单+""",
    "name": """name description+ desc title detail | nom nome nombre naam nazwa bezeichnung+ libelle наименован+
        назван+""",
}
MEASURES = {
    "other": """discount+ disc tax vat gst cost+ cogs profit+ margin+ fee fees freight shipping tip commission stock
        inventory onhand refunded refund returned returns budget target forecast age rating score weight lat latitude
        lon lng longitude customers visitors footfall transactions percent+ pct rate ratio index cpi unemployment
        markdown temp temperature tmin tmax tavg humid+ rain rainfall prec precip+ snow sun sunshine wind+ cloud
        weather pressure fuel holiday+ promo promotion open flag min max mean normalized msrp | rabat+ remise
        descuento desconto sconto mwst steuer+ tva iva kosten+ cout costo custo gewinn bestand+ estoque
        скидк+ ндс себестоим+
        прибыл+ остат+ temperatur+ niederschlag+ regen wetter feiertag+ ferien pluie meteo ferie lluvia festivo
        температур+ осадки влажность погода праздник""",
    "price": """price+ | preis+ prix precio+ preco prezzo prijs cena pris hinta fiyat+ harga unitario unitaire цена
        цены 单价+ 単価+ 价格+ 단가+""",
    "units": """quantit+ qty qnty units pieces pcs count cnt boxes bottles cases cartons packs cups portions |
        menge+ anzahl stuck stk qte cantidad+ unidades uds
        quantidade+ qtd qtde qta aantal ilosc antal antall adet miktar+ kuantitas maara kpl mnozstvi mennyiseg
        количеств+ кол кількість штук шт 数量+ 销量+ 個数+ 수량+""",
    "money": """revenue+ turnover subtotal money income spend spent dollars usd eur gbp |
        umsatz+ betrag+ summe gesamt+ erlos+ montant+ importe+ importo totale valor ingresos receita omzet bedrag
        wartosc kwota tutar belopp сумма выручк+ стоимость итого всего руб 金额+ 金額+ 销售额+ 売上+ 금액+""",
    "sales": """sales sale sold amount amt demand volume value | verkauf absatz vente ventes venta ventas venda vendas
        vendite продаж+ продано""",
    "total": "total gross net",
}
TIMES = {
    "weekday": "weekday dow dayofweek wday | wochentag",
    "date": "date datetime timestamp created ds | datum+ data fecha tarih tanggal dato дата 日期+ 日付+ 날짜+",
    "hour": "hour time minute | uhrzeit zeit stunde heure hora время час",
    "week": "week wk weeknum w | woche kw semaine semana settimana tydzien hafta vecka неделя 周",
    "month": "month mnth mon mo m | monat mois mes mese maand miesiac ay bulan месяц 月",
    "quarter": "quarter qtr | quartal trimestre квартал",
    "year": "year yr | jahr annee ano anno jaar rok yil tahun год 年",
    "day": "day d | tag jour dia giorno dag dzien gun hari день 日",
    "period": "period t | periode periodo период",
}
OTHERS = {
    "code": "id ids code no nr num number nbr key | nummer+ numero codigo cod kod код номер",
    "late": """ship+ deliver+ due required expected estimated limit cancel+ return+ refund+ updated modified fulfilled
        paid stock approved birth+ dob signup joined launch expiry expires | liefer+ versand+ livraison entrega envio
        отгруз+ доставк+""",
    "plain": """of per the in at each unit ordered weekly daily monthly avg average retail selling sell lineitem final
        | de du la por""",
}


@dataclass(frozen=True)
class Hint:
    label: str | None = None  # what it names, if it names things
    measure: str | None = None  # what it measures, if it is a number
    time: str | None = None
    code: bool = False
    late: bool = False  # a date, but not that of the sale
    plain: bool = False  # all its words are ours: "net sales", but not "bread sales"
    english: bool = False
    cryptic: bool = True  # such as "c3" or "column 3", which says nothing in any language


def _vocabulary(table: dict[str, str]) -> dict[str, tuple[set[str], list[str]]]:
    entries = {meaning: text.replace("|", " ").split() for meaning, text in table.items()}
    return {
        meaning: ({folded(word) for word in words}, [folded(word) for word in words if word.endswith("+")])
        for meaning, words in entries.items()
    }


_TABLES = (LABELS, MEASURES, TIMES, OTHERS)
_LABELS, _MEASURES, _TIMES, _OTHERS = map(_vocabulary, _TABLES)
_KNOWN = {folded(word) for table in _TABLES for text in table.values() for word in text.split()} - {""}
_ENGLISH = {folded(word) for table in _TABLES for text in table.values() for word in text.partition("|")[0].split()}
_USUAL_LABELS = {"product": "product", "store": "store", "till": "till", "store_level": "place"}


@lru_cache(maxsize=50_000)
def hint_of(title: str) -> Hint:
    words = [part for word in re.findall(r"[^\W\d]+", words_of(title)) for part in _split(word)]
    if not words or (
        len(words) == 1 and (words[0] in ("column", "col", "field", "var") or re.search(r"^\D\d+$", title))
    ):
        return Hint()

    def meanings(vocabulary: dict[str, tuple[set[str], list[str]]]) -> list[str]:
        return [
            meaning
            for meaning, (whole, inner) in vocabulary.items()
            if any(word in whole or any(stem in word for stem in inner) for word in words)
        ]

    labels, measures, times, others = map(meanings, (_LABELS, _MEASURES, _TIMES, _OTHERS))
    usual = _USUAL_LABELS.get(role_of(title) or "")
    label = usual or next(iter(labels), None)
    if label == "group" and {"store", "order"} & set(labels):
        label = "detail"
    if label in ("person", "detail") and words[0] in ("product", "item") and "code" in others:
        label = "product"
    if label == "product" and "line" in words and len(words) == 2 and words[1] == "line":
        label = "group"
    measure = None if usual or ("code" in others and label and "of" not in words) else next(iter(measures), None)
    if role_of(title) == "units" and measure in (None, "sales") and folded(title) not in _MEASURES["sales"][0]:
        measure = "units" if len(words) > 1 else "sales"
    if measure == "total" or (measure == "price" and {"total", "extended"} & set(words)):
        measure = "money"
    if not measure and words[0] in ("number", "num", "no") and ("of" in words or words[-1].endswith("s")):
        measure = "units"
    time = "weekday" if {"day", "week"} <= set(times) else next(iter(times), None)
    time = time if len(words) == 1 or any(len(word) > 1 and hint_of(word).time for word in words) else None  # not M01AB
    return Hint(
        label,
        measure,
        time,
        "code" in others,
        "late" in others,
        all(word in _KNOWN for word in words) or bool(role_of(title)),
        any(word in _ENGLISH for word in words) and all(word in _ENGLISH for word in words if word in _KNOWN),
        not (label or measure or time) and max(map(len, words)) <= 3 and title.isascii(),
    )


def are_english(hints: list[Hint]) -> bool:
    """Other languages borrow a word or two, such as Status."""
    words = [hint for hint in hints if not hint.cryptic]
    english = sum(hint.english for hint in words)
    foreign = sum(not hint.english and hint.plain for hint in words)
    return english > max(1, 2 * foreign) and english >= 0.4 * len(words)


def _split(word: str) -> list[str]:
    """ORDERDATE is two words."""
    cuts = (cut for cut in range(2, len(word) - 1) if word[:cut] in _KNOWN and word[cut:] in _KNOWN)
    cut = None if word in _KNOWN else next(cuts, None)
    return [word[:cut], word[cut:]] if cut else [word]
