"""The experiments that `factorcast simulate` can name. Listing them loads no numerics."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from factorcast.models.simulation.experiment import Experiment

# For each module beside this one, the names and titles of its `EXPERIMENTS`.
_MODULES = {
    "pls_dfm": {
        "pls-table-1": "PLS-DFM: one-month forecasts, persistent factors",
        "pls-table-2": "PLS-DFM: quarterly forecasts, persistent factors",
        "pls-table-3": "PLS-DFM: one-month forecasts, one persistent factor of three",
        "pls-table-4": "PLS-DFM: finding the persistent factor",
        "pls-table-a1": "PLS-DFM: seconds for a fit",
        "pls-table-a2": "PLS-DFM: three-month forecasts",
        "pls-table-a3": "PLS-DFM: quarterly forecasts, one persistent factor of three",
        "pls-table-a4": "PLS-DFM: finding the persistent factor, mixed frequencies",
        "pls-figure-1": "PLS-DFM: the scree of phi",
    },
    "lad": {
        "lad-table-1": "LAD factors: precision and forecasts, independent errors",
        "lad-table-2": "LAD factors: precision and forecasts, correlated errors",
        "lad-table-3": "LAD factors: number of factors, independent errors",
        "lad-table-4": "LAD factors: number of factors, correlated errors",
    },
    "subspace": {
        "subspace-coverage": "Subspace factors: accuracy, order and coverage of standard errors",
    },
    "common_trends": {
        "trends-forecasts": "Common trends: CTFM against SSFM and the random walk",
        "trends-recovery": "Common trends: recovery of the parameters",
        "trends-coverage": "Common trends: coverage of the intervals at each horizon",
    },
    "sizes": {
        "size-accuracy": "Size of the Diebold-Mariano and Clark-West tests and the confidence set",
        "size-ranking": "Size of the tests between models of the same rank",
        "size-unit-roots": "Size of the unit-root and cointegration tests",
    },
}

TITLES = {name: title for titles in _MODULES.values() for name, title in titles.items()}


def registered(name: str) -> "Experiment":
    """The experiment of a name in `TITLES`. Its module is imported only now."""
    modules = {known: module for module, titles in _MODULES.items() for known in titles}
    experiments: tuple[Experiment, ...] = import_module(
        f"{__package__}.{modules[name]}"
    ).EXPERIMENTS
    return {experiment.name: experiment for experiment in experiments}[name]
