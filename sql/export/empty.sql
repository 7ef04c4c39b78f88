-- PostgreSQL. The lock keeps other writers out and lets readers in; TRUNCATE would block them, or show them no rows.
SET LOCAL lock_timeout = '60s';
LOCK TABLE {table} IN EXCLUSIVE MODE;
DELETE FROM {table}
