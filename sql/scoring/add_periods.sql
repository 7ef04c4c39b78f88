INSERT INTO live_scores
WITH levels AS (
    SELECT date, product_level, store_level, sum(actual) AS actual, sum(weight) AS weight, count(*) AS cells,
        bool_or(abs(mean - model_mean) > 1e-9 * (1 + mean)) AS overridden,
        ['blend', 'before_overrides', 'seasonal_naive'] AS models,
        [sum(mean), sum(model_mean), sum(naive)] AS forecasts,
        [sum(abs(mean - actual)), sum(abs(model_mean - actual)), sum(abs(naive - actual))] AS absolute_errors,
        [
            sum(weight * per_scale * abs(mean - actual)),
            sum(weight * per_scale * abs(model_mean - actual)),
            sum(weight * per_scale * abs(naive - actual))
        ] AS scaled_errors,
        -- Only the published forecast has quantiles; unnest pads these lists with NULL.
        [sum(weight * scaled_pinball)] AS pinballs, [sum(covered::INTEGER)] AS covered
    FROM errors
    GROUP BY date, product_level, store_level
)
SELECT run_id, date, lead, product_level || ' x ' || store_level, unnest(models), actual, unnest(forecasts),
    unnest(absolute_errors), weight, unnest(scaled_errors), unnest(pinballs), cells, unnest(covered),
    unnest([$interval::DOUBLE]), bool_or(overridden) OVER (PARTITION BY date)
FROM levels JOIN (FROM due WHERE run_id = $run_id) USING (date)
