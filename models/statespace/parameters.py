"""What is estimated."""

from dataclasses import dataclass

from factorcast.models.arrays import Floats
from factorcast.models.statespace.var import FactorVAR

MAX_PERSISTENCE = 0.999


@dataclass(frozen=True)
class Parameters:
    """x_it = loadings_i' f_t + e_it, where e_it = persistence_i e_i,t-1 + N(0, variance_i).

    All is monthly: a quarterly series is a weighted sum of the x_it of several months. A
    persistence of zero is white noise.
    """

    loadings: Floats
    var: FactorVAR
    persistence: Floats
    variance: Floats
