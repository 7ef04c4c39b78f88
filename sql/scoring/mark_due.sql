DELETE FROM live_scores USING due WHERE live_scores.run_id = due.run_id AND live_scores.date = due.date AND changed;
DELETE FROM interval_misses USING due WHERE interval_misses.run_id = due.run_id AND interval_misses.date = due.date AND changed;
DELETE FROM horizon_scores WHERE run_id IN (SELECT run_id FROM due WHERE whole);
DELETE FROM scored_periods USING due WHERE scored_periods.run_id = due.run_id AND scored_periods.date = due.date;
INSERT INTO scored_periods SELECT run_id, date, fingerprint FROM due;
