-- The lines to order tonight, or with $zeros all. A $supplier or a $store that is not NULL narrows them.
SELECT supplier, store, product, name, arrives, units, packs, cost, on_hand, on_order, demand, safety_stock,
    stockout_risk, waste, reason, store_name, risk_before, needs_look, to_place, "order"
FROM desk
WHERE (units > 0 OR to_place > 0 OR placed_units > 0 OR ($zeros AND has_stock_position))
    AND ($supplier::VARCHAR IS NULL OR supplier = $supplier::VARCHAR)
    AND ($store::VARCHAR IS NULL OR store = $store::VARCHAR)
ORDER BY supplier NULLS LAST, store, product
