"""Forecasters on mixed-frequency data: dynamic factor models, VAR-PLSR and bridge equations."""
