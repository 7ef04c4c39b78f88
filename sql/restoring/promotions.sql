-- The past promotions that the working database lacks. Planned ones follow their file, and are not restored.
INSERT INTO promotions BY NAME
SELECT start, "end", store, product, kind, $delivery AS delivery
FROM warehouse.main.promotions published
ANTI JOIN store.main.promotions held
    ON (held.start, held.product) = (published.start, published.product)
    AND held.store IS NOT DISTINCT FROM published.store
WHERE "end" <= (SELECT as_of FROM warehouse.main.publication)
