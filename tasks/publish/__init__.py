"""What a run leaves behind: output files, Prefect artifacts and the record of issued forecasts."""
