"""Judging and combining forecasts: scores, tests of accuracy, weights and calibration."""
