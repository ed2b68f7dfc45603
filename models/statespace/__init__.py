"""The smoother and the EM algorithm behind every dynamic factor model, on plain arrays."""

from factorcast.models.statespace.parameters import Parameters
from factorcast.models.statespace.var import FactorVAR

__all__ = ["FactorVAR", "Parameters"]
