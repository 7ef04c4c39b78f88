INSERT INTO horizon_scores
WITH series AS (
    SELECT product_level, store_level, any_value(weight) AS weight, any_value(weight * per_scale) AS scaled_weight,
        sqrt(avg((mean - actual) ^ 2)) AS blend, sqrt(avg((model_mean - actual) ^ 2)) AS before_overrides,
        sqrt(avg((naive - actual) ^ 2)) AS seasonal_naive
    FROM errors
    GROUP BY product_level, product_node, store_level, store_node
)
SELECT $run_id, product_level || ' x ' || store_level, model, sum(scaled_weight * error) / nullif(sum(weight), 0)
FROM series UNPIVOT (error FOR model IN (blend, before_overrides, seasonal_naive))
GROUP BY product_level, store_level, model
