-- The overrides that touch the horizon, in the order in which they apply. `label` is what messages call their scope.
SELECT * EXCLUDE (position, delivery),
    if(product_level = 'product', product_label(product_node), product_node)
        || ' in ' || coalesce(if(stores IS NULL, store_label(store), store), 'all stores') AS label
FROM overrides
WHERE "end" > $last_day AND start <= $horizon_end
ORDER BY position
