"""The estimators, a family to a folder. They know nothing of studies or origins."""
