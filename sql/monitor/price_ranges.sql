SELECT min(regular_price) AS lowest_regular, max(regular_price) AS highest_regular, min(price) AS lowest, max(price) AS highest
FROM price_path
WHERE {in_node} AND date BETWEEN $first AND $last
