"""The gate after transforming: what each origin's stationary series look like."""

from collections.abc import Iterator, Mapping
from datetime import date

import numpy as np

from factorcast.data_catalog.study import Gates, Study
from factorcast.models.forecasters import InformationSet
from factorcast.models.preparation.screening import outliers
from factorcast.tasks.gates.suite import Check, Figures, GateResult, check_figures

GATE = "transformed"
FENCE = 10  # interquartile ranges, as McCracken and Ng screen FRED-MD


def checks(gates: Gates) -> list[Check]:
    return [
        Check(
            "observations",
            "only {value:.0f} values are left after its transformation",
            "Check its code and its gaps.",
            least=3,
        ),
        Check(
            "constant",
            "it is constant after its transformation",
            "Check its values and its code.",
            most=0,
        ),
        Check(
            "outliers",
            "{value:.0%} of its values are outliers",
            "Check its values and its code, or raise gates.max_outlier_share.",
            most=gates.max_outlier_share,
        ),
    ]


def gate_transformed(infos: Mapping[date, InformationSet], study: Study) -> GateResult:
    """The information sets hold the series that passed the first gate."""
    distinct = {id(info): info for info in infos.values()}
    known = {key: list(_figures(info)) for key, info in distinct.items()}
    parts = [(day, part) for day, info in infos.items() for part in known[id(info)]]
    return check_figures(GATE, parts, checks(study.gates))


def _figures(info: InformationSet) -> Iterator[Figures]:
    for frame in info.transformed.values():
        values = frame.to_numpy()
        count = (~np.isnan(values)).sum(axis=0)
        high, low = np.fmax.reduce(values), np.fmin.reduce(values)
        columns = {
            "observations": count,
            "constant": high - low <= 1e-9 * np.fmax(np.abs(high), np.abs(low)),
            "outliers": outliers(values, FENCE).sum(axis=0) / np.maximum(count, 1),
        }
        yield Figures(frame.columns.tolist(), columns)
