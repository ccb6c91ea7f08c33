"""The raw archive, the Parquet series and the as-of view."""
