-- Stock counts, and the days from `due` on for which a delivery was late or short.
SELECT part, row, (date - $first_day)::INTEGER AS day, on_hand, NULL::INTEGER AS due
FROM inventory_history JOIN series USING (store, product)
WHERE date BETWEEN $first_day AND $last_day
UNION ALL
SELECT part, row, (max(date) - $first_day)::INTEGER, NULL, greatest(arrives - $first_day, 0)::INTEGER
FROM order_history JOIN series USING (store, product)
WHERE date BETWEEN $first_day AND $last_day AND arrives <= date
GROUP BY part, row, arrives
