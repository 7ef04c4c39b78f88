-- Each model's forecast of one modelled node, and how its fit went.
WITH forecasts AS (
    SELECT model, avg(weight) AS weight, sum(mean) AS mean, sum(mean * weight) AS weighted_mean,
        list(mean ORDER BY date) AS means
    FROM group_forecast
    WHERE route = $route AND product_node = $product_node AND store_node = $store_node
    GROUP BY model
),
fits AS (
    FROM model_fits
    WHERE run_id = $run_id AND route = $route AND product_node = $product_node AND store_node = $store_node
)
SELECT
    forecasts.model AS requested, coalesce(fits.model, forecasts.model) AS model, weight, mean, weighted_mean, means,
    reason, parameters::VARCHAR AS parameters, residual_verdict
FROM forecasts LEFT JOIN fits ON fits.requested = forecasts.model
ORDER BY weight DESC, requested
