-- A row for each order: the open ones by their due date, or the others with the newest first. A NULL parameter
-- chooses all. Every word of $text must be in the order's number, supplier or store, or in one of its products.
WITH summed AS (
    SELECT "order", supplier, store, store_name, placed, placed_by, decision, count(*) AS lines,
        coalesce(min(arrives) FILTER (to_come > 0), min(arrives)) AS arrives, sum(units) AS units,
        sum(received) AS received, sum(to_come) AS to_come, sum(cost) AS cost, list(DISTINCT status) AS statuses
    FROM order_book
    WHERE ($supplier::VARCHAR IS NULL OR supplier = $supplier::VARCHAR)
        AND ($store::VARCHAR IS NULL OR store = $store::VARCHAR)
        AND ($decision::BIGINT IS NULL OR decision = $decision::BIGINT)
    GROUP BY ALL
    HAVING $text = '' OR bool_or(
        $text <> '' AND has_words(concat_ws(' ', "order", supplier, store, store_name, product, name, supplier_sku), $text)
    )
)
SELECT * EXCLUDE (statuses),
    CASE WHEN to_come > 0 THEN if(received > 0, 'partly received', 'open')
        WHEN len(statuses) = 1 THEN statuses[1]
        WHEN list_has_any(statuses, ['cancelled', 'closed short']) THEN 'closed short'
        ELSE 'closed' END AS status,
    count(*) OVER () AS total, count(DISTINCT coalesce(supplier, '')) OVER () AS suppliers
FROM summed
WHERE $is_open::BOOLEAN IS NULL OR (to_come > 0) = $is_open::BOOLEAN
ORDER BY if($is_open::BOOLEAN, arrives, NULL), decision DESC, "order"
LIMIT $limit OFFSET $offset
