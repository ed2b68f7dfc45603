"""Direct forecasts from PLS and sparse PLS (Fuentes, Poncela and Rodriguez 2012)."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import Field, PositiveInt

from factorcast.models.forecasters.supervised import Grid, SupervisedForecaster
from factorcast.models.sparse.dynamic import Option, pls_factors
from factorcast.models.sparse.sample import Sample, Supervised

Share = Annotated[float, Field(ge=0, le=1)]


class PLSForecaster(SupervisedForecaster):
    """There is a candidate, named like `k2-0.8`, for each number of components and each sparsity.

    option: how the target's own lags are used; see `pls_factors`.
    sparsity: 0 is plain PLS.
    """

    option: Option = "a"
    n_components: Grid[PositiveInt] = Field(default=(1, 2), min_length=1)
    sparsity: Grid[Share] = Field(default=(0, 0.2, 0.4, 0.6, 0.8), min_length=1)

    def candidates(self) -> tuple[str, ...]:
        return tuple(_name(k, sparsity) for sparsity in self.sparsity for k in self.n_components)

    def extract(self, sample: Sample) -> Mapping[str, Supervised]:
        found = pls_factors(sample, self.option, self.n_components, self.sparsity)
        return {_name(*key): each for key, each in found.items()}


def _name(k: int, sparsity: float) -> str:
    return f"k{k}-{sparsity:g}"
