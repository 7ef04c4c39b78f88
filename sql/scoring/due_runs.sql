SELECT run_id, min(date) AS first, max(date) AS last, min(naive_date) AS naive_first, max(naive_date) AS naive_last,
    bool_or(whole) AS whole
FROM due
GROUP BY run_id
ORDER BY run_id
