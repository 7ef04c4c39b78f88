-- In a project of one store, a receipt need not name it.
SELECT date, coalesce(store, only_store) AS store, product, "order", units
FROM receipts, (
    SELECT if(min(store) = max(store), min(store), NULL) AS only_store FROM sales WHERE EXISTS (FROM receipts)
)
WHERE units > 0
