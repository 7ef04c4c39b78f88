-- How many of the changes in `earlier` asked for units that were never placed.
SELECT count(*)
FROM earlier
ANTI JOIN order_book ON (order_book.store, order_book.product) = (earlier.store, earlier.product)
    AND order_book.decision > earlier.decision
WHERE earlier.units > 0
