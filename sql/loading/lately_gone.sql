-- One table's files that were first missed on or after a day. See mark_gone.sql.
SELECT file, try_cast(stamp AS DATE) AS missed
FROM source_files
WHERE "table" = $table AND NOT present AND missed >= $since
ORDER BY missed, file
