"""The stages of the pipeline, as Prefect tasks over plain functions."""
