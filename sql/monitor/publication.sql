SELECT
    run_id, as_of, frequency, horizon, target, last_period, first_forecast,
    quantiles, quantile_columns, product_levels, store_levels,
    (SELECT min(date) FROM store_periods) AS first_period
FROM publication
