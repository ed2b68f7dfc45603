"""Preparing a panel for an estimator: frames, seasonal adjustment, screening and scaling."""
