"""What is estimated."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from factorcast.models.methods.statespace.kernels.steps import Arrays
from factorcast.models.methods.statespace.var import FactorVAR
from factorcast.models.numerics.arrays import Floats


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

    @classmethod
    def of(cls, arrays: Arrays) -> Self:
        loadings, transition, shock_cov, persistence, variance = arrays
        return cls(loadings, FactorVAR(transition, shock_cov), persistence, variance)

    def arrays(self) -> Arrays:
        """A copy for the kernels."""
        var = self.var
        parts = (self.loadings, var.transition, var.shock_cov, self.persistence, self.variance)
        return Arrays(*[np.array(part, dtype=float, order="C") for part in parts])
