INSERT INTO runs BY NAME
SELECT $run_id AS run_id, 'failed' AS status, $started_at AS started_at, $finished_at::TIMESTAMP AS finished_at,
    $error AS error, false AS forced
