"""A run's data and outside forecasts: from files, the vintage store and the services."""
