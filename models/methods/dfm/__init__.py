"""Dynamic factor models of monthly and quarterly series, and the news in a data release."""
