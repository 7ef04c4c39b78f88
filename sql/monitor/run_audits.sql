SELECT audit, stage, action, outcome, bad_rows, description, message
FROM audits
WHERE run_id = $run_id
ORDER BY list_position(['blocked', 'broken', 'overruled', 'warned', 'passed'], outcome), stage, audit
