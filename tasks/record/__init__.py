"""The record of issued forecasts."""
