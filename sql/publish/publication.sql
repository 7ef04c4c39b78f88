SELECT run_id, as_of, finished_at AS published_at, frequency, horizon, target, country, last_period, first_forecast,
    quantiles, quantile_columns, product_levels, store_levels, stale_after_hours, stale_after_days, timezone
FROM (
    SELECT $stale_after_hours::DOUBLE AS stale_after_hours, $stale_after_days::INTEGER AS stale_after_days,
        $timezone::VARCHAR AS timezone
)
LEFT JOIN (FROM runs WHERE run_id = $run_id) ON true
