"""The state-space form on the daily calendar, its Kalman filter and its likelihood."""
