"""From readings to `Distributions`: in memory, on disk and on Dask."""
