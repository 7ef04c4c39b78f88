-- Tonight's orders are far more than will sell by the next delivery, or with the stock are far less.
WITH totals AS (
    SELECT sum(units) AS ordered, sum(demand) AS selling, sum(demand + safety_stock + display) AS most,
        sum(greatest(demand - lost_before, 0)) AS reachable, sum(least(on_hand + on_order + units, demand)) AS served
    FROM orders
    WHERE coalesce(reason, '') NOT IN ('not an order day', 'replaced')
)
SELECT format('The orders total {:,.0f} units, where {:,.0f} will sell by the next delivery. {}', ordered, selling,
    CASE WHEN ordered > order_factor * most THEN 'Check packs, minimums and fixed orders in the supply table.'
    ELSE format('With the stock they meet only {:,.0f}. Check holds, capacities and costs in the supply table.', served) END
) AS message
FROM totals, tonight
WHERE ordered > order_factor * most OR served * order_factor < reachable - 1
