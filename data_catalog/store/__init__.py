"""The vintage store: every version of every publication, in append-only Parquet files."""
