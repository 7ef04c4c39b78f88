-- How a delivery's rows were scoped.
-- `read_against`: digests of the products and stores. When one of them changes, the file is read again.
-- `scoped_by`: the columns of those tables that scoped a row, each as SIDE:COLUMN.
-- `unread`: the warnings about its columns. `unmatched`: its ids and groups that matched nothing.
ALTER TABLE deliveries ADD COLUMN read_against VARCHAR[];
ALTER TABLE deliveries ADD COLUMN scoped_by VARCHAR[];
ALTER TABLE deliveries ADD COLUMN unread VARCHAR[];
ALTER TABLE deliveries ADD COLUMN unmatched STRUCT(side VARCHAR, level VARCHAR, node VARCHAR)[];

-- The members of a group that is no node of the hierarchy. `store` then holds the group's name.
ALTER TABLE overrides ADD COLUMN products VARCHAR[];
ALTER TABLE overrides ADD COLUMN stores VARCHAR[];

-- Such a group's terms are stored once for each member, with the group's size as the breadth.
ALTER TABLE supply ADD COLUMN product_breadth BIGINT DEFAULT 0;
ALTER TABLE supply ADD COLUMN store_breadth BIGINT DEFAULT 0;
-- The days on which an order must be placed for the row to apply.
ALTER TABLE supply ADD COLUMN start DATE;
ALTER TABLE supply ADD COLUMN "end" DATE;

-- Format 2 passed over the columns that it did not know, so every table but the sales is read again.
UPDATE source_files SET reading = '' WHERE "table" <> 'sales' AND NOT starts_with("table", 'input.');
