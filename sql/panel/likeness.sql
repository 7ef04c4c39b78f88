-- What the table of products or of stores says that an item is `like`, and its `size`, as text.
SELECT item, arg_max(value, (delivery, line)) FILTER (field = 'like') AS "like",
    arg_max(value, (delivery, line)) FILTER (lower(trim(field)) IN ('other:size', 'level:size')) AS size
FROM facts
WHERE side = $side AND (field = 'like' OR lower(trim(field)) IN ('other:size', 'level:size'))
GROUP BY item
