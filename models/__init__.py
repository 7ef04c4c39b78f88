"""Mathematics on arrays and frames: no files, database, clock or Prefect."""
