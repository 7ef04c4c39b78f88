-- A store or a product as a message names it: "Leeds (S1)", or the id alone. See warehouse/naming.py.
-- The columns are renamed so that an argument called store or product is not taken for the table's own.
CREATE MACRO store_label(id) AS coalesce(
    (SELECT min(its_name) FROM (SELECT store, name FROM stores) AS named(its_id, its_name) WHERE its_id = id AND its_name <> its_id)
        || ' (' || id || ')',
    id
);
CREATE MACRO product_label(id) AS coalesce(
    (SELECT min(its_name) FROM (SELECT product, name FROM products) AS named(its_id, its_name) WHERE its_id = id AND its_name <> its_id)
        || ' (' || id || ')',
    id
);
