-- The names in the drivers table at each run, so that the next run can tell when one is gone.
CREATE TABLE run_drivers (run_id INTEGER, driver VARCHAR);
INSERT INTO run_drivers
SELECT run_id, driver FROM (SELECT max(run_id) AS run_id FROM standing_runs), (SELECT DISTINCT driver FROM drivers);
