"""Options, arrays, data frames and Dask arrays, each checked once. Internal."""
