"""Static factors of a panel: the estimators, their result, and rules for how many to keep."""
