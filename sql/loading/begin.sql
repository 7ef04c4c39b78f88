INSERT INTO deliveries (delivery, file, name, "table", loaded_at)
SELECT coalesce(max(delivery), 0) + 1, $file, $name, $table, make_timestamp(epoch_us(now())) FROM deliveries
RETURNING delivery
