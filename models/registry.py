"""The methods that a study can name. A new one is a `Forecaster` and a line here."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from factorcast.models.forecasters import Forecaster

METHODS = {
    "ar": ("ar:Autoregression", "Autoregression, iterated"),
    "pc-bridge": ("pc_bridge:PCBridge", "Bridge equation on principal components"),
    "bridge": ("bridge:Bridge", "Bridge equation on indicators, extended by ARIMA"),
    "joint-bridge": ("joint_bridge:JointBridge", "One bridge equation on several indicators"),
    "ml-dfm": ("ml_dfm:MLDFMForecaster", "Dynamic factor model by maximum likelihood"),
    "two-step-dfm": ("two_step_dfm:TwoStepDFMForecaster", "Dynamic factor model in two steps"),
    "pls-dfm": ("pls_dfm:PLSDFMForecaster", "Dynamic factor model by partial least squares"),
    "var-plsr": ("var_plsr:VarPLSRForecaster", "VAR by partial least squares"),
    "ctfm": ("common_trends:CommonTrendsForecaster", "Common trends, in levels"),
    "ssfm": ("common_trends:SingleFactorForecaster", "One stationary factor, in differences"),
    "random-walk": ("random_walk:RandomWalk", "No change in the level"),
    "direct-ar": ("direct:DirectAR", "Autoregression, direct"),
    "naive": ("naive:Naive", "Naive direct forecasts"),
    "pc": ("direct:PCForecaster", "Direct regression on principal components"),
    "lad": ("direct:LADForecaster", "Direct regression on least-absolute-deviation factors"),
    "pls": ("sparse_pls:PLSForecaster", "Direct regression on plain or sparse PLS factors"),
    "targeted": ("targeted:TargetedPredictors", "Principal components of targeted predictors"),
    "subspace": ("subspace:SubspaceForecaster", "Direct regression on subspace factors"),
    "subset-search": ("subset_search:SubsetSearch", "The best subsets of group factors"),
}


def registered(method: str) -> "type[Forecaster]":
    """The class of a method. Its module is imported only now."""
    forecaster: type[Forecaster] = resolve_name(f"{__package__}.forecasters.{METHODS[method][0]}")
    return forecaster
