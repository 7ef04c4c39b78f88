-- Nodes whose id or name holds every word of $text, exact matches and wide levels first.
WITH nodes AS (
    SELECT DISTINCT 'product' AS side, level, depth, node, CASE WHEN level = 'product' THEN name END AS name
    FROM product_nodes
    UNION ALL
    SELECT DISTINCT 'store', level, depth, node, CASE WHEN level = 'store' THEN name END FROM store_nodes
),
folded AS (SELECT *, lower(strip_accents(concat_ws(' ', node, name))) AS words FROM nodes WHERE depth > 0)
SELECT side, level, node, name, count(*) OVER () AS total
FROM folded
WHERE list_bool_and([contains(words, word) FOR word IN string_split(lower(strip_accents($text)), ' ')])
ORDER BY lower($text) IN (lower(node), lower(coalesce(name, node))) DESC, depth, side, node
LIMIT $limit OFFSET $offset
