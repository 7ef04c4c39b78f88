-- Warehouses that were published from a database since lost, and whose sales this one has restored or was told to drop.
-- Each is named by the newest run that it lists.
CREATE TABLE settled_warehouses (run_id INTEGER, started_at TIMESTAMP);

-- The runs whose stored results were not whole when they were last checked. Nothing reads them until they are again.
CREATE TABLE damaged_runs (run_id INTEGER);
