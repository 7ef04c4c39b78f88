-- Those of the stores in one $part of `book_orders`. What belongs to no part is given to the first.
-- In a project of one store, a receipt need not name it.
WITH named AS (
    SELECT date, coalesce(store, only_store) AS store, product, "order", units
    FROM receipts, (
        SELECT if(min(store) = max(store), min(store), NULL) AS only_store FROM sales WHERE EXISTS (FROM receipts)
    )
    WHERE units > 0
)
SELECT named.*
FROM named
LEFT JOIN (SELECT DISTINCT store, part FROM book_orders) by_store ON by_store.store = named.store
LEFT JOIN book_orders by_order ON by_order."order" = upper(named."order")
WHERE coalesce(by_order.part, by_store.part, 0) = $part
