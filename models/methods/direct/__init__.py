"""Direct forecasts: one regression of an h-period target on its own lags and on factors."""
