"""Factor models on frames in memory. An estimator holds settings; `fit` returns the result.

These names and those of `factorcast.models.forecasters` are the public Python API. Each is
imported on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from factorcast.models.dfm.ml import MLDFM
    from factorcast.models.dfm.two_step import TwoStepDFM
    from factorcast.models.errors import ModelError
    from factorcast.models.factors.lad import LADFactors
    from factorcast.models.factors.pca import PCAFactors
    from factorcast.models.pls.pls_dfm import PLSDFM
    from factorcast.models.pls.var_plsr import VarPLSR
    from factorcast.models.sparse.pls import SparsePLS
    from factorcast.models.subspace.estimator import SubspaceFactors
    from factorcast.models.trends.estimator import CommonTrendsModel, SingleFactorModel

__all__ = [
    "MLDFM",
    "PLSDFM",
    "CommonTrendsModel",
    "LADFactors",
    "ModelError",
    "PCAFactors",
    "SingleFactorModel",
    "SparsePLS",
    "SubspaceFactors",
    "TwoStepDFM",
    "VarPLSR",
]

_MODULES = {
    "MLDFM": "dfm.ml",
    "PLSDFM": "pls.pls_dfm",
    "CommonTrendsModel": "trends.estimator",
    "LADFactors": "factors.lad",
    "ModelError": "errors",
    "PCAFactors": "factors.pca",
    "SingleFactorModel": "trends.estimator",
    "SparsePLS": "sparse.pls",
    "SubspaceFactors": "subspace.estimator",
    "TwoStepDFM": "dfm.two_step",
    "VarPLSR": "pls.var_plsr",
}

if not TYPE_CHECKING:  # type checkers must go on rejecting unknown names

    def __getattr__(name: str) -> type:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
