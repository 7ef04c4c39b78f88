"""From the loaded tables to arrays of series by periods: which series there are, their partitions and their drivers."""
