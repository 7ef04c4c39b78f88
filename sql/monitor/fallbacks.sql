SELECT route, requested, model, mode(reason) AS reason, count(*) AS groups
FROM model_fits
WHERE run_id = $run_id AND model IS DISTINCT FROM requested
GROUP BY route, requested, model
ORDER BY groups DESC, route, requested, model
