-- The pairs that have had an open order on some night of the last four weeks, or of the period under way.
SELECT DISTINCT store, product, true AS on_order
FROM order_history
WHERE open AND date >= $last_day - 28 AND date < $until
