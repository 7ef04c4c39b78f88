-- Lines of the book, the newest order first. $is_open chooses those with units to come, or with none. NULL chooses all.
FROM order_book
WHERE ($order::VARCHAR IS NULL OR "order" = $order::VARCHAR)
    AND ($supplier::VARCHAR IS NULL OR supplier = $supplier::VARCHAR)
    AND ($store::VARCHAR IS NULL OR store = $store::VARCHAR)
    AND ($is_open::BOOLEAN IS NULL OR (to_come > 0) = $is_open::BOOLEAN)
ORDER BY decision DESC, "order", product
