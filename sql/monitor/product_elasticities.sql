-- A cut with a kind of promotion is shown only if the product has had one.
FROM price_effects
WHERE product = $product_node AND (changes > 0 OR kind IN ('regular price', 'temporary cut'))
ORDER BY kind NOT IN ('regular price', 'temporary cut'), kind
