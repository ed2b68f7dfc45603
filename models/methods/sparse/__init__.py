"""Factors from the series that bear on the target: sparse PLS and targeted predictors."""
