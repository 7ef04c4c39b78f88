"""The words that titles are made of, by their meaning.

Each entry has English words, then after the bar those of other languages. A word that ends in + also counts inside a
longer word. Within a table the first meaning that fits wins: "product category" is a group, and "unit price" a price.
"""

# What a column of names or ids may name.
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

# What a column of numbers may measure. "sales" may be units or money, and "other" is neither, nor a price.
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

# Which part of the calendar a column may hold.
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

# Words that qualify the others: as an id, as a date other than that of the sale, or not at all.
QUALIFIERS = {
    "code": "id ids code no nr num number nbr key | nummer+ numero codigo cod kod код номер",
    "other_date": """ship+ deliver+ due required expected estimated limit cancel+ return+ refund+ updated modified
        fulfilled paid stock approved birth+ dob signup joined launch expiry expires | liefer+ versand+ livraison
        entrega envio отгруз+ доставк+""",
    "filler": """of per the in at each unit ordered weekly daily monthly avg average retail selling sell lineitem final
        | de du la por""",
}
