-- The published receipts of the stores and dates for which the working database has none.
INSERT INTO receipts BY NAME
SELECT date, store, product, "order", units, $delivery AS delivery
FROM warehouse.main.receipts published
ANTI JOIN (SELECT DISTINCT date, store FROM store.main.receipts) held
    ON held.date = published.date AND held.store IS NOT DISTINCT FROM published.store
