"""Reading CSV, XLSX and Parquet as people save them, and writing CSV."""
