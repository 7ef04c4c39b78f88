-- Runs and how good their forecasts proved. Times are UTC.

CREATE TABLE runs (
    run_id INTEGER, as_of DATE, status VARCHAR, started_at TIMESTAMP, finished_at TIMESTAMP, error VARCHAR,
    rolled_back_at TIMESTAMP, forced BOOLEAN, rows_read BIGINT, rows_loaded BIGINT, rows_rejected BIGINT,
    series BIGINT, forecast_units DOUBLE, fits BIGINT, fallbacks BIGINT, tuned_as_of DATE, retuned BOOLEAN,
    prefect_url VARCHAR,
    -- The settings that its forecast is to be read by, since the config may change later.
    frequency VARCHAR, horizon INTEGER, target VARCHAR, country VARCHAR, quantiles DOUBLE[],
    quantile_columns VARCHAR[], product_levels VARCHAR[], store_levels VARCHAR[],
    last_period DATE, first_forecast DATE, last_forecast DATE,
    -- 'publish' or 'rollback' while that is recorded here but may not have reached warehouse.duckdb.
    pending VARCHAR,
    pruned BOOLEAN DEFAULT false
);
CREATE TABLE run_steps (
    run_id INTEGER, position INTEGER, step VARCHAR, started_at TIMESTAMP, seconds DOUBLE, status VARCHAR
);
CREATE TABLE run_totals (run_id INTEGER, date DATE, units DOUBLE);
CREATE TABLE alerts (run_id INTEGER, kind VARCHAR, severity VARCHAR, message VARCHAR);
CREATE TABLE audits (
    run_id INTEGER, audit VARCHAR, stage VARCHAR, action VARCHAR, outcome VARCHAR, bad_rows BIGINT,
    description VARCHAR, message VARCHAR
);

-- Inode, size and time of warehouse.duckdb as last written. While they hold, the next one starts as its copy.
CREATE TABLE published_file (stamp VARCHAR);

CREATE TABLE backtest_accuracy (
    run_id INTEGER, origin DATE, level VARCHAR, model VARCHAR, lead INTEGER, wrmsse DOUBLE, wape DOUBLE, bias DOUBLE,
    spl DOUBLE, coverage DOUBLE, "interval" DOUBLE, actual DOUBLE
);

-- Sums, so that any set of rows can be pooled. `weight` is the revenue behind the scaled sums.
CREATE TABLE live_scores (
    run_id INTEGER, date DATE, lead INTEGER, level VARCHAR, model VARCHAR, actual DOUBLE, forecast DOUBLE,
    absolute_error DOUBLE, weight DOUBLE, scaled_error DOUBLE, scaled_pinball DOUBLE, cells BIGINT, covered BIGINT,
    "interval" DOUBLE, overridden BOOLEAN
);
-- WRMSSE takes its root over a whole horizon, so it cannot be pooled from periods.
CREATE TABLE horizon_scores (run_id INTEGER, level VARCHAR, model VARCHAR, wrmsse DOUBLE);
CREATE TABLE group_scores (
    date DATE, product_level VARCHAR, product_node VARCHAR, store VARCHAR, revenue DOUBLE, actual DOUBLE,
    forecast DOUBLE, absolute_error DOUBLE, naive_error DOUBLE
);
-- `fingerprint` is that of the sales, closures and stock-outs that the period was scored against.
CREATE TABLE scored_periods (run_id INTEGER, date DATE, fingerprint VARCHAR);

-- The runs whose forecast was published and stands; the last is the current one.
CREATE VIEW standing_runs AS FROM runs WHERE status = 'published' AND rolled_back_at IS NULL;

-- The first day of the period that holds `day`; `anchor` is the first day of any period.
CREATE MACRO period_of(day, frequency, anchor) AS CASE frequency
    WHEN 'day' THEN day
    WHEN 'week' THEN day - (((day - anchor) % 7 + 7) % 7)::INTEGER
    ELSE date_trunc('month', day)::DATE
END;
CREATE MACRO add_periods(day, frequency, periods) AS CASE frequency
    WHEN 'day' THEN day + periods::INTEGER
    WHEN 'week' THEN day + 7 * periods::INTEGER
    ELSE (day + to_months(periods::INTEGER))::DATE
END;
