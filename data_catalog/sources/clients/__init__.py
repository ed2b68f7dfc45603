"""A client for each service, over one HTTP policy."""
