WITH known AS NOT MATERIALIZED (
    SELECT store, product, (start - $first_day)::INTEGER AS first, ("end" - $first_day)::INTEGER AS last,
        coalesce(list_position($kinds::VARCHAR[], coalesce(kind, 'promotion')), len($kinds::VARCHAR[])) - 1 AS kind
    FROM promotions
    WHERE start <= $horizon_end AND "end" >= $first_day
)
SELECT part, row, first, last, kind FROM known JOIN series USING (store, product)
UNION ALL
SELECT part, row, first, last, kind FROM (FROM known WHERE store IS NULL) JOIN series USING (product)
