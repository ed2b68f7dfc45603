"""The methods that a study can name. A new one is a `Forecaster` and a line here."""

from pkgutil import resolve_name

from factorcast.models.forecasters.base import Forecaster

METHODS = {
    "ar": "ar:Autoregression",
    "pc-bridge": "pc_bridge:PCBridge",
    "ml-dfm": "ml_dfm:MLDFMForecaster",
    "two-step-dfm": "two_step_dfm:TwoStepDFMForecaster",
    "pls-dfm": "pls_dfm:PLSDFMForecaster",
    "var-plsr": "var_plsr:VarPLSRForecaster",
    "bridge": "bridge:Bridge",
    "ctfm": "common_trends:CommonTrendsForecaster",
    "ssfm": "common_trends:SingleFactorForecaster",
    "random-walk": "random_walk:RandomWalk",
    "direct-ar": "direct:DirectAR",
    "naive": "naive:Naive",
    "pc": "direct:PCForecaster",
    "lad": "direct:LADForecaster",
    "pls": "sparse_pls:PLSForecaster",
    "targeted": "targeted:TargetedPredictors",
    "subspace": "subspace:SubspaceForecaster",
    "subset-search": "subset_search:SubsetSearch",
}


def registered(method: str) -> type[Forecaster]:
    """The class of a method. Its module is imported only now."""
    forecaster: type[Forecaster] = resolve_name(f"{__package__}.{METHODS[method]}")
    return forecaster
