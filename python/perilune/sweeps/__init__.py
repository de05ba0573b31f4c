"""How a study is computed: in chunks, on threads or Dask, with progress and resume."""
