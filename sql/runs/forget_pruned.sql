DELETE FROM scored_periods WHERE run_id NOT IN (SELECT run_id FROM standing_runs WHERE NOT pruned);
DELETE FROM run_totals WHERE run_id NOT IN (SELECT run_id FROM standing_runs WHERE NOT pruned);
DELETE FROM group_scores WHERE date < (
    SELECT add_periods(first_forecast, frequency, -horizon) FROM standing_runs ORDER BY run_id DESC LIMIT 1
);
-- Scores this old have no weight left in the correction of the intervals.
DELETE FROM interval_misses WHERE date < (
    SELECT add_periods(first_forecast, frequency, -200) FROM standing_runs ORDER BY run_id DESC LIMIT 1
);
