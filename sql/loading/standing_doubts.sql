-- What is still doubtful about the present files of one table, whether or not they were read tonight.
SELECT name, coalesce(unread, []) AS unread, coalesce(unmatched, []) AS unmatched
FROM deliveries
WHERE "table" = $table AND latest AND accepted AND file IN (SELECT file FROM source_files WHERE present)
    AND (len(unread) > 0 OR len(unmatched) > 0)
ORDER BY delivery
