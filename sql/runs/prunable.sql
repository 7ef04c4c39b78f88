-- Runs past the history whose horizon ended long enough ago for its sales, and their corrections, to be in.
-- A run that was made again at once, for the same dates, is never scored.
WITH standing AS (
    SELECT *, row_number() OVER (ORDER BY run_id DESC) AS age,
        lead(first_forecast) OVER (ORDER BY run_id) = first_forecast AS made_again
    FROM standing_runs
)
SELECT run_id
FROM standing
WHERE NOT pruned AND age > $kept_runs
    AND (made_again OR add_periods(last_forecast, frequency, 1) + $rescore_days::INTEGER
        <= (SELECT first_forecast FROM standing WHERE age = 1))
