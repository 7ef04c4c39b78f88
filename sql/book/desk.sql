-- Every pair that can be ordered, with what a buyer has decided about it. The run read the ledger as far as {read}.
-- `units` is the proposal, and `to_place` what would be ordered now. A proposal is spent once its pair has an `order`
-- that the run did not know of. If that was cancelled, only a new change can order the pair again.
WITH offered AS (
    SELECT *, true AS has_stock_position FROM orders
    UNION ALL BY NAME
    SELECT *, 0::DOUBLE AS units, false AS has_stock_position FROM other_terms
),
placed_since AS (
    SELECT store, product, arg_max("order", decision) AS "order", arg_max(placed_by, decision) AS placed_by,
        max(decision) AS placed_in, sum(units - cancelled) AS placed_units
    FROM order_book
    WHERE decision > {read}
    GROUP BY store, product
),
unplaced_changes AS (
    SELECT store, product, units AS changed_units, reason AS change_reason, "by" AS changed_by, decision AS changed_in
    FROM changes
    ANTI JOIN (FROM order_book WHERE decision > (SELECT min(decision) FROM changes)) later
        ON (later.store, later.product) = (changes.store, changes.product) AND later.decision > changes.decision
),
-- An exception is about a pair, a supplier's order for a store, or all of a store, a product or the chain.
concerns AS (
    SELECT store, product, if(kind = 'under_minimum', coalesce(supplier, ''), NULL) AS whose, sum(value) AS at_stake,
        list({'kind': kind, 'message': message} ORDER BY value DESC, kind) AS found
    FROM exceptions
    GROUP BY ALL
),
concerned AS (
    SELECT offered.*, of_pair.at_stake,
        list_concat(of_pair.found, of_order.found, of_store.found, of_product.found, of_chain.found, []) AS concerns
    FROM offered
    LEFT JOIN concerns of_pair ON of_pair.store = offered.store AND of_pair.product = offered.product
    LEFT JOIN concerns of_order ON of_order.store = offered.store AND of_order.whose = coalesce(offered.supplier, '')
    LEFT JOIN (FROM concerns WHERE product IS NULL AND whose IS NULL) of_store ON of_store.store = offered.store
    LEFT JOIN (FROM concerns WHERE store IS NULL) of_product ON of_product.product = offered.product
    CROSS JOIN (SELECT any_value(found) AS found FROM concerns WHERE store IS NULL AND product IS NULL) of_chain
)
SELECT concerned.* REPLACE (coalesce(unit_cost, cost / nullif(units, 0)) AS unit_cost), -- format 2 has only the cost
    products.name, stores.name AS store_name, len(concerns) > 0 AS needs_look,
    placed_since.* EXCLUDE (store, product), unplaced_changes.* EXCLUDE (store, product),
    CASE WHEN "order" IS NULL THEN coalesce(changed_units, units) WHEN placed_units = 0 THEN coalesce(changed_units, 0)
        ELSE 0 END AS to_place
FROM concerned
LEFT JOIN placed_since USING (store, product)
LEFT JOIN unplaced_changes USING (store, product)
LEFT JOIN (SELECT product, name FROM product_nodes WHERE level = 'product') products USING (product)
LEFT JOIN (SELECT store, name FROM store_nodes WHERE level = 'store') stores USING (store)
