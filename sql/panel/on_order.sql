-- The pairs that have had an open order on some night of the last four weeks.
SELECT DISTINCT store, product, true AS on_order
FROM order_history
WHERE open AND date BETWEEN $last_day - 28 AND $last_day + 7
