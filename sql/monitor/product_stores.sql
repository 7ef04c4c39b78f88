-- Each store of the node that has the product, and its name.
SELECT store, name
FROM (FROM series WHERE {in_node})
LEFT JOIN (SELECT store, name FROM store_nodes WHERE level = 'store') USING (store)
ORDER BY store
