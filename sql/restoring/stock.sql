-- The published stock-outs of the stores and dates for which the working database has no stock.
INSERT INTO stock BY NAME
SELECT date, store, product, availability, on_hand, $delivery AS delivery
FROM warehouse.main.stock_outs published ANTI JOIN (SELECT DISTINCT date, store FROM store_stock) USING (date, store)
