-- Which drivers there are. Promotion kinds come commonest first.
SELECT
    EXISTS (FROM prices WHERE date <= $horizon_end) AS priced,
    EXISTS (FROM store_stock WHERE date <= $last_day) AS stocked,
    EXISTS (FROM inventory_history WHERE date <= $last_day)
        OR EXISTS (FROM order_history WHERE arrives <= date AND date <= $last_day) AS counted,
    (
        SELECT coalesce(list(kind ORDER BY rows DESC, kind), [])
        FROM (
            SELECT coalesce(kind, 'promotion') AS kind, count(*) AS rows
            FROM promotions WHERE start <= $horizon_end AND "end" >= $first_day GROUP BY 1
        )
    ) AS kinds
