-- The lines that are still to be placed, or with $zeros all: first those that need a look, by the money at stake, and
-- then the rest by supplier. A line keeps its place when it is changed. Each must hold every word of $text.
SELECT *, count(*) OVER () AS total
FROM desk
WHERE ($zeros OR (units > 0 AND "order" IS NULL) OR changed_units IS NOT NULL)
    AND ($supplier::VARCHAR IS NULL OR supplier = $supplier) AND ($store::VARCHAR IS NULL OR store = $store)
    AND ($text = '' OR has_words(concat_ws(' ', product, name, supplier_sku, store, store_name, supplier), $text))
ORDER BY needs_look DESC, at_stake DESC NULLS LAST, supplier NULLS LAST, store, product
LIMIT $limit OFFSET $offset
