-- A stored table's comment is its fingerprint.
SELECT table_name, comment FROM duckdb_tables() WHERE database_name = 'draft' AND schema_name = 'stored'
