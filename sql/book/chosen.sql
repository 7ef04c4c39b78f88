-- The desk's lines of a $supplier and a $store that someone has proposed, changed or placed. NULL chooses all, and
-- the supplier '' the products that have none.
SELECT desk.* EXCLUDE (concerns), address, company
FROM desk LEFT JOIN addresses USING (store)
WHERE (units > 0 OR changed_in IS NOT NULL OR "order" IS NOT NULL)
    AND ($supplier::VARCHAR IS NULL OR coalesce(supplier, '') = $supplier::VARCHAR)
    AND ($store::VARCHAR IS NULL OR store = $store::VARCHAR)
ORDER BY supplier NULLS LAST, store, product
