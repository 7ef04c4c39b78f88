-- Warehouses that were published from a database since lost, and whose sales this one has restored or was told to drop.
-- Each is named by the newest run that it lists.
CREATE TABLE settled_warehouses (run_id INTEGER, started_at TIMESTAMP);
