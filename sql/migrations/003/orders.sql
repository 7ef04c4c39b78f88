-- `status` is as the file spells it. `received` is the part of `units` that has already come.
ALTER TABLE open_orders ADD COLUMN "order" VARCHAR;
ALTER TABLE open_orders ADD COLUMN status VARCHAR;
ALTER TABLE open_orders ADD COLUMN received DOUBLE;
