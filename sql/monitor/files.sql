SELECT file, "table", loaded_at, rows_read, rows_loaded, rows_rejected, first_date, last_date, count(*) OVER () AS total
FROM loaded_files
ORDER BY rows_rejected > 0 DESC, loaded_at DESC, file
LIMIT $limit OFFSET $offset
