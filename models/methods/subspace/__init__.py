"""Subspace factors: the states of a linear system, from the projection of future on past."""
