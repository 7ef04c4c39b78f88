-- The past prices that the working database lacks. Planned ones follow their file, and are not restored.
INSERT INTO prices BY NAME
SELECT date, store, product, price, $delivery AS delivery
FROM warehouse.main.prices published
ANTI JOIN store.main.prices held
    ON (held.date, held.product) = (published.date, published.product)
    AND held.store IS NOT DISTINCT FROM published.store
WHERE date <= (SELECT as_of FROM warehouse.main.publication)
