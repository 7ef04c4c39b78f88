"""The order of steps, as plain functions and as Prefect flows."""
