"""Forecasters of levels: common trends, their stationary rival and the random walk."""
