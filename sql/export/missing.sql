-- PostgreSQL.
SELECT to_regclass(%s) IS NULL
