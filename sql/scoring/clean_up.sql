DROP VIEW IF EXISTS temp.errors;
DROP TABLE IF EXISTS temp.nodes;
DROP TABLE IF EXISTS temp.cells;
DROP TABLE temp.due;
DROP TABLE temp.sold;
DROP TABLE temp.sold_out;
DROP TABLE temp.trading;
