-- How often sales fell beyond each run's intervals; see warehouse/interval_misses.py. Without rows, none is corrected.
CREATE TABLE interval_misses (
    run_id INTEGER, date DATE, level VARCHAR, factor DOUBLE, tails BIGINT, promised DOUBLE, missed DOUBLE,
    sold_out DOUBLE
);
