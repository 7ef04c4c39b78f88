SELECT count(*) AS files, sum(rows_loaded) AS rows_loaded, sum(rows_rejected) AS rows_rejected, sum(rows_read) AS rows_read
FROM loaded_files
