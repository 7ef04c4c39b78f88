-- Whether rows with no date came before the newest sales did. Within one night, sales are loaded first. A file keeps its
-- `turn` when it is only read again.
SELECT coalesce(
    (SELECT min(turn) FROM deliveries WHERE delivery IN (SELECT delivery FROM inventory WHERE date IS NULL))
    < (SELECT min(turn) FROM deliveries WHERE "table" = 'sales' AND accepted AND last_date >= $last_period),
    false
) AS unchanged
