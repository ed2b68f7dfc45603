"""Forecasters that regress the h-step target on what is known today."""
