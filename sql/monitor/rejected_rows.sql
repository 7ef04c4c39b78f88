SELECT file, line, reason, text, count(*) OVER () AS total
FROM rejected_rows
WHERE $file::VARCHAR IS NULL OR file = $file
ORDER BY file, line
LIMIT $limit OFFSET $offset
