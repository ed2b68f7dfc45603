"""The scores of all models of a record, on the origins that they have in common."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from factorcast.models.evaluation.comparison import TOO_FEW, clark_west, diebold_mariano
from factorcast.models.evaluation.confidence_set import confidence_set
from factorcast.models.evaluation.record import Record
from factorcast.models.numerics.arrays import Floats, Mask


@dataclass(frozen=True)
class Comparison:
    """A record's errors (forecast less actual) in one sample, NaN off the common origins."""

    record: Record
    chosen: Mask
    common: Mask
    errors: Floats

    @classmethod
    def within(cls, record: Record, chosen: Mask, outside: Collection[str] = ()) -> Self:
        """The comparison on the `chosen` origins. Models named in `outside` never narrow them."""
        errors = record.forecast - record.actual[:, None]
        own = [model not in outside for model in record.models]
        common = common_origins(~np.isnan(errors[:, own]) & chosen[:, None])
        return cls(record, chosen, common, np.where(common[:, None], errors, np.nan))

    def scores(self, benchmark: str, remarks: Mapping[str, str]) -> pd.DataFrame:
        """One row a model. Whatever involves the benchmark is NaN where that is absent.

        A model's note holds its entry in `remarks`, and the reason for any missing test.
        """
        span = self._span()
        errors, lag = self.errors[span], self.record.overlap
        actual, bounds = self.record.actual[span, None], self.record.bounds[span]
        is_benchmark = np.array([model == benchmark for model in self.record.models])
        rival = errors[:, is_benchmark.argmax()] * (1 if is_benchmark.any() else np.nan)
        scored = ~np.isnan(errors)
        paired = scored & ~np.isnan(rival)[:, None]
        n = scored.sum(axis=0)
        complete = n == self.common.sum()

        dm, cw = diebold_mariano(errors, rival, lag), clark_west(errors, rival, lag)
        tested = np.where(is_benchmark, np.nan, 1)
        mcs = np.full(len(n), np.nan)
        mcs[complete] = confidence_set(self.errors[self.common][:, complete] ** 2, lag)
        lower_68, upper_68, lower_90, upper_90 = np.moveaxis(bounds, -1, 0)
        banded = scored & ~np.isnan(lower_68 + upper_68)
        sd = (upper_68 - lower_68) / (2 * ndtri(0.84))
        rival_mse = average(rival[:, None] ** 2, paired)
        reasons = np.select(
            [n == 0, is_benchmark, ~paired.any(axis=0)],
            ["no forecast with an outcome", "benchmark", "no benchmark"],
            np.array(dm.reason),
        )
        withheld = np.where(complete & (complete.sum() > 1) & (n > 0) & np.isnan(mcs), TOO_FEW, "")
        notes = zip(
            map(remarks.get, self.record.models), reasons.tolist(), withheld.tolist(), strict=True
        )
        return pd.DataFrame(
            {
                "model": self.record.models,
                "n": n,
                "rmse": np.sqrt(average(errors**2, scored)),
                "mae": average(np.abs(errors), scored),
                "relative_mse": average(errors**2, paired)
                / np.where(rival_mse > 0, rival_mse, np.nan),
                "dm_stat": dm.statistic * tested,
                "dm_pvalue": dm.pvalue * tested,
                "bias": average(errors, scored),
                "cw_stat": cw.statistic * tested,
                "cw_pvalue": cw.pvalue * tested,
                "mcs_pvalue": mcs,
                "coverage_68": average((lower_68 <= actual) & (actual <= upper_68), banded),
                "coverage_90": average(
                    (lower_90 <= actual) & (actual <= upper_90),
                    scored & ~np.isnan(lower_90 + upper_90),
                ),
                "crps": average(normal_crps(errors, sd), banded),
                "failures": self.record.failed[self.chosen].sum(axis=0),
                "common": complete,
                "note": ["; ".join(filter(None, dict.fromkeys(parts))) for parts in notes],
            }
        )

    def _span(self) -> slice:
        """From the first common origin to the last: a short subsample then costs little."""
        rows = np.flatnonzero(self.common)
        return slice(rows[0], rows[-1] + 1) if len(rows) else slice(0, 0)


def common_origins(scored: Mask) -> Mask:
    """The origins (rows) on which models (columns) are compared.

    Models join from the most complete down, each removing the origins that it lacks. One that
    would leave less than half of the origins is passed over.
    """
    common = scored.any(axis=1)
    needed = common.sum() / 2
    gaps = common.sum() - scored.sum(axis=0)
    for column in np.argsort(gaps, kind="stable")[np.sum(gaps == 0) :]:
        if (narrowed := common & scored[:, column]).sum() >= needed:
            common = narrowed
    return np.asarray(common)


def normal_crps(error: Floats, sd: Floats) -> Floats:
    """The continuous ranked probability score of a normal forecast (Gneiting and Raftery 2007).

    sd (z (2 Phi(z) - 1) + 2 phi(z) - 1/sqrt(pi)) with z = error / sd, and |error| at sd = 0.
    """
    z = error / np.where(sd > 0, sd, np.nan)
    spread = np.sqrt(2 / np.pi) * np.exp(-(z**2) / 2) - 1 / np.sqrt(np.pi)
    return np.where(sd == 0, np.abs(error), sd * (z * (2 * ndtr(z) - 1) + spread))


def average(values: Floats | Mask, where: Mask) -> Floats:
    """The mean of each column over the rows in `where`, NaN if there are none."""
    count = where.sum(axis=0)
    return np.asarray(np.where(where, values, 0).sum(axis=0) / np.where(count, count, np.nan))
