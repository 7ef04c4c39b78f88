-- PostgreSQL.
CREATE TABLE {table} ({definitions})
