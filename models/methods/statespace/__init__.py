"""The smoother and the EM algorithm behind every dynamic factor model, on plain arrays."""

from factorcast.models.methods.statespace.parameters import Parameters
from factorcast.models.methods.statespace.var import FactorVAR

__all__ = ["FactorVAR", "Parameters"]
