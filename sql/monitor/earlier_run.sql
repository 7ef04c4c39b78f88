-- The run that was published before $run_id, if its parts are shown.
SELECT max(run_id) AS run_id
FROM forecast_history
WHERE run_id < $run_id
HAVING EXISTS (FROM stored.earlier_part_lists)
