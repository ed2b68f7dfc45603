"""Bridge equations, and the automatic ARIMA that extends their indicators."""
