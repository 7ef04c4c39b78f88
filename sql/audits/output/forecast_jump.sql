-- The total differs much from the last published run's for the same dates.
WITH last_run AS (SELECT run_id, frequency FROM standing_runs ORDER BY run_id DESC LIMIT 1),
totals AS (
    SELECT earlier.run_id AS earlier_run, sum(earlier.units) AS before, sum(now.units) AS after
    FROM last_run
    JOIN tonight USING (frequency)
    JOIN run_totals earlier ON earlier.run_id = last_run.run_id
    JOIN run_totals now ON now.run_id = tonight.run_id AND now.date = earlier.date
    GROUP BY earlier.run_id
)
SELECT format('The forecast totals {:,.0f} units where run {} had {:,.0f} for the same dates.', after, earlier_run, before)
    AS message
FROM totals, tonight
WHERE abs(after - before) > greatest(jump * before, 1)
