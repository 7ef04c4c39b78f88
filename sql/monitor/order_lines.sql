-- Lines that propose or order something, or with $zeros all whose stock is known; $product picks one.
SELECT *, count(*) OVER () AS total
FROM desk
WHERE has_stock_position AND (units > 0 OR to_place > 0 OR placed_units > 0 OR $zeros)
    AND ($supplier::VARCHAR IS NULL OR supplier = $supplier)
    AND ($store::VARCHAR IS NULL OR store = $store) AND ($product::VARCHAR IS NULL OR product = $product)
ORDER BY supplier NULLS LAST, store, product
LIMIT $limit OFFSET $offset
