-- The published sales of the stores and dates for which the working database has none.
INSERT INTO sales BY NAME
SELECT date, store, product, units, $delivery AS delivery
FROM warehouse.main.sales published ANTI JOIN (SELECT DISTINCT date, store FROM store.main.sales) USING (date, store)
