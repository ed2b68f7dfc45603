"""The roots of an autoregression whose coefficients [A_1, ..., A_p] stand side by side."""

import numpy as np

from factorcast.models.numerics.arrays import Floats

LARGEST = 0.999
"""What an estimated root is cut back to where it is to stay as persistent as it can."""


def companion(transition: Floats) -> Floats:
    """The transition of (x_t, ..., x_t-p+1)."""
    size, width = transition.shape
    matrix = np.eye(width, k=-size)
    matrix[:size] = transition
    return matrix


def radius(transition: Floats) -> float:
    """The modulus of the largest root. It is under one if the process is stationary."""
    return float(np.abs(np.linalg.eigvals(companion(transition))).max(initial=0.0))


def shrunk(transition: Floats, factor: float) -> Floats:
    """The coefficients with every root multiplied by `factor`: A_j by its j-th power."""
    size, width = transition.shape
    powers: Floats = factor ** (np.arange(width) // size + 1)
    return transition * powers
