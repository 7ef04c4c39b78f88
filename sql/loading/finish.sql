UPDATE deliveries
SET rows_loaded = $loaded, rows_rejected = $rejected, first_date = $first, last_date = $last, accepted = $accepted
WHERE delivery = $delivery
