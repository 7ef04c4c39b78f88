"""Where the work runs: threads or Dask, their scratch files and their memory."""
