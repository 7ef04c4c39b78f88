-- What was ordered outside the order book: `listed` has tonight's rows of open_orders, and the history earlier nights'.
-- It serves only to place receipts.
WITH by_night AS (
    SELECT store, product, arrives, sum(units) AS units FROM listed WHERE arrives IS NOT NULL AND units > 0 GROUP BY ALL
    UNION ALL
    SELECT store, product, arrives, sum(units) FROM order_history WHERE NOT in_book GROUP BY date, store, product, arrives
)
SELECT store, product, arrives, max(units) AS units FROM by_night WHERE EXISTS (FROM receipts) GROUP BY ALL
