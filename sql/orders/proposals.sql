-- The lines to order tonight, or with $zeros all. A $supplier or a $store that is not NULL narrows them.
SELECT supplier, store, product, products.name, arrives, units, packs, cost, on_hand, on_order, demand, safety_stock,
    stockout_risk, waste, reason, stores.name AS store_name, risk_before
-- A warehouse that an earlier release published has no risk_before.
FROM (FROM orders UNION ALL BY NAME SELECT NULL::DOUBLE AS risk_before WHERE false)
LEFT JOIN (SELECT product, name FROM product_nodes WHERE level = 'product') products USING (product)
LEFT JOIN (SELECT store, name FROM store_nodes WHERE level = 'store') stores USING (store)
WHERE (units > 0 OR $zeros)
    AND ($supplier::VARCHAR IS NULL OR supplier = $supplier::VARCHAR)
    AND ($store::VARCHAR IS NULL OR store = $store::VARCHAR)
ORDER BY supplier NULLS LAST, store, product
