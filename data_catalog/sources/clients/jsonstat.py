"""JSON-stat 2.0, in which both Statistics Finland and Eurostat answer."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from math import prod
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from factorcast.data_catalog.errors import SourceError
from factorcast.data_catalog.periods import parse_periods
from factorcast.data_catalog.readers.files import MAX_CELLS
from factorcast.data_catalog.schema import choices
from factorcast.data_catalog.sources.clients.http import unexpected
from factorcast.data_catalog.sources.delivery import Delivery, lone_series
from factorcast.data_catalog.store.store import Reply

Weights = Mapping[str, Mapping[str, float]]
"""For some dimensions, the weight of each chosen category. Most often there is one, of 1."""

_EMPTY = "The table has no values for this selection. Check its codes."


@dataclass(frozen=True)
class Cube:
    """`values` has an axis for each of `labels`, in that order, and then one for `periods`."""

    labels: Mapping[str, Mapping[str, str]]  # dimension -> code -> label, in the axis' order
    periods: pd.PeriodIndex
    values: NDArray[np.float64]
    updated: date | None

    def delivery(self, weights: Weights, replies: Sequence[Reply], after: date | None) -> Delivery:
        """One series as a vintage, dated by its release if that is `after` the last stored one.

        A table that changed without a new release date is known only from today.
        """
        released = self.updated if self.updated and self.updated > (after or date.min) else None
        panel = lone_series(self.series(weights), self._title(weights))
        return Delivery([(released or date.today(), panel)], replies)

    def series(self, weights: Weights) -> pd.Series:
        """The weighted sum of the chosen categories, missing wherever one of them is."""
        values = self.values
        for dimension, labels in self.labels.items():
            codes = list(labels)
            terms = self._chosen(dimension, weights).items()
            values = np.sum([weight * values[codes.index(code)] for code, weight in terms], axis=0)
        if np.isnan(values).all():
            raise SourceError(_EMPTY)
        return pd.Series(values, self.periods)

    def _title(self, weights: Weights) -> str:
        """The publisher's own words for a selection."""
        return "; ".join(
            " and ".join(labels[code] for code in self._chosen(dimension, weights))
            for dimension, labels in self.labels.items()
        )

    def _chosen(self, dimension: str, weights: Weights) -> Mapping[str, float]:
        codes = self.labels[dimension]
        if dimension not in weights and len(codes) > 1:
            raise SourceError(f"Add '{dimension}' to `select`. {choices('', codes)}")
        chosen = weights.get(dimension) or dict.fromkeys(codes, 1.0)
        if lacking := ", ".join(code for code in chosen if code not in codes):
            raise SourceError(f"The table has no {dimension} = {lacking}. Check that code.")
        return chosen


def decode(reply: Reply) -> Cube:
    try:
        return _cube(json.loads(reply.body))
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise unexpected(reply, "a JSON-stat table over time") from error


def _cube(dataset: dict[str, Any]) -> Cube:
    labels = {id_: _categories(dataset["dimension"][id_]["category"]) for id_ in dataset["id"]}
    shape = [len(categories) for categories in labels.values()]
    if shape != dataset["size"] or prod(shape) > MAX_CELLS:
        raise ValueError(f"the sizes {dataset['size']} do not fit")
    if 0 in shape:
        raise SourceError(_EMPTY)
    cells = dataset["value"]
    if isinstance(cells, dict):  # sparse, keyed by position
        values = np.full(prod(shape), np.nan)
        values[[int(position) for position in cells]] = [_number(cell) for cell in cells.values()]
    else:
        values = np.array([_number(cell) for cell in cells])
    # Eurostat gives no roles. Codes are read, since a label may carry a mark such as a star.
    [time] = dataset.get("role", {}).get("time", ["time"])
    values = np.moveaxis(values.reshape(shape), list(labels).index(time), -1)
    periods = parse_periods(labels.pop(time))
    if periods.has_duplicates:
        raise ValueError("a period is repeated")
    updated = dataset.get("updated")
    return Cube(
        labels, periods, values, datetime.fromisoformat(updated).date() if updated else None
    )


def _categories(category: dict[str, Any]) -> dict[str, str]:
    labels = category.get("label", {})
    index = category.get("index", list(labels))
    codes = sorted(index, key=index.__getitem__) if isinstance(index, dict) else index
    return {code: labels.get(code, code) for code in codes}


def _number(cell: float | str | None) -> float:
    return np.nan if cell is None or not str(cell).strip(". ") else float(cell)
