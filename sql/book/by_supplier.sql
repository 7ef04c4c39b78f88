-- What is still to be placed with each supplier, and what has been since the run. A NULL $supplier or $store chooses all.
WITH by_store AS (
    SELECT supplier, store, count(*) FILTER (to_place > 0) AS lines,
        count(*) FILTER (to_place > 0 AND needs_look) AS to_look_at, sum(to_place) AS units,
        sum(to_place * unit_cost) FILTER (to_place > 0) AS cost, max(minimum_value) AS minimum_value,
        min(arrives) FILTER (to_place > 0) AS arrives, count(*) FILTER (placed_units > 0) AS placed_lines
    FROM desk
    WHERE (to_place > 0 OR placed_units > 0)
        AND ($supplier::VARCHAR IS NULL OR coalesce(supplier, '') = $supplier::VARCHAR)
        AND ($store::VARCHAR IS NULL OR store = $store::VARCHAR)
    GROUP BY supplier, store
)
SELECT supplier, count(*) FILTER (lines > 0) AS orders, sum(lines)::BIGINT AS lines, sum(to_look_at)::BIGINT AS to_look_at,
    sum(units) AS units, sum(cost) AS cost, min(arrives) AS arrives, sum(placed_lines)::BIGINT AS placed_lines,
    count(*) FILTER (round(cost, 6) < minimum_value) AS under_minimum
FROM by_store
GROUP BY supplier
ORDER BY sum(by_store.lines) = 0, sum(by_store.to_look_at) DESC, supplier NULLS LAST
