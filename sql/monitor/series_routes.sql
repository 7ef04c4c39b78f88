SELECT route, routes.mean, routes.weight, shares.share, shares.product_node, shares.store_node
FROM (FROM route_forecast WHERE product = $product_node AND store = $store_node) AS routes
FULL JOIN (FROM shares WHERE product = $product_node AND store = $store_node) AS shares USING (route)
ORDER BY routes.weight DESC, route
