"""Asking a model. Its failure is recorded against its requests, and the run goes on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from factorcast.models.errors import ModelError
from factorcast.models.forecasters import InformationSet, Outcome, Request
from factorcast.models.numerics.arrays import Floats
from factorcast.tasks.measures import Measures
from factorcast.tasks.plan.plan import Model

_IGNORES_WEIGHTS = "it gives a sum of periods the forecast of the last one, whatever the weights"


@dataclass(frozen=True)
class Answers:
    """A model's part of an outlook. The arrays are by target, and have a row for each variant.

    paths: the mean of each unpublished period. Together they give the study's own forecasts.
    sd: the standard deviation of each figure.
    failure: why some of them are NaN.
    """

    paths: Mapping[str, Floats]
    sd: Mapping[str, Floats]
    failure: str = ""


def attempt(model: Model, info: InformationSet, requests: Sequence[Request], state: Any) -> Outcome:
    return _caught(lambda: model.forecaster.forecast(model.sees(info), requests, state), requests)


def answers(
    model: Model,
    info: InformationSet,
    state: Any,
    given: InformationSet,
    measures: Sequence[Measures],
) -> Answers:
    """From the data `given`, at the parameters of the model's fit on `info`."""
    asked = (request for each in measures for request in (*each.issued, *each.path, *each.sums))
    requests, seen = list(dict.fromkeys(filter(None, asked))), model.sees(info)
    later = seen if given is info else model.sees(given)
    outcome = _caught(lambda: model.forecaster.conditional(seen, state, later, requests), requests)

    variants = {name: row for row, name in enumerate(model.forecaster.variants())}
    place = {request: column for column, request in enumerate(requests)}
    # The last column is for the figures that are known.
    means, sd = np.full((2, len(variants), len(requests) + 1), np.nan)
    for each in outcome.predictions:
        if each.variant in variants and each.request in place:
            at = variants[each.variant], place[each.request]
            means[at], sd[at] = each.mean, each.sd
    sd[:, -1] = 0
    failures = [*outcome.failures.values()]
    failures += ["the model gave no forecast"] * bool(np.isnan(sd).any())

    paths, spreads = {}, {}
    for one in measures:
        issued, path, sums = (
            [place[request] if request else -1 for request in part]
            for part in (one.issued, one.path, one.sums)
        )
        paths[one.name] = reconciled(means[:, path], one.issued_weights, means[:, issued])
        spreads[one.name] = sd[:, sums]
        several = [request for request in one.sums if request and len(request.weights) > 1]
        alone = {request.period: place[request] for request in one.path}
        own, last = [place[each] for each in several], [alone[each.period] for each in several]
        if several and np.array_equal([means[:, own], sd[:, own]], [means[:, last], sd[:, last]]):
            spreads[one.name][:, np.isin(sums, own)] = np.nan
            failures.append(_IGNORES_WEIGHTS)
    return Answers(paths, spreads, " ".join("".join(failures[:1]).split()))


def reconciled(paths: Floats, weights: Floats, sums: Floats) -> Floats:
    """Each path, moved as little as it takes for `weights` @ path to be its row of `sums`.

    A direct regression of a sum of periods is not quite the sum of their own regressions.
    """
    moved = paths.copy()
    for path, wanted in zip(moved, sums, strict=True):
        gaps = wanted - weighted_sums(weights, path)
        if (off := ~np.isnan(gaps)).any() and gaps[off].any():
            path += np.linalg.lstsq(weights[off], gaps[off])[0]
    return moved


def weighted_sums(weights: Floats, paths: Floats) -> Floats:
    """`weights` @ each path, which may be NaN where it has no weight."""
    return np.asarray(np.where(weights != 0, weights * paths[..., None, :], 0).sum(axis=-1))


def _caught(ask: Callable[[], Outcome], requests: Sequence[Request]) -> Outcome:
    try:
        return ask()
    except (MemoryError, OSError):
        raise  # the machine's failure must not be cached as the model's
    except Exception as error:  # noqa: BLE001
        reason = str(error) if isinstance(error, ModelError) else f"{type(error).__name__}: {error}"
        return Outcome([], dict.fromkeys(requests, reason))
