"""Direct forecasts from PLS and sparse PLS (Fuentes, Poncela and Rodriguez 2012)."""

from itertools import product
from typing import Annotated

from pydantic import Field, PositiveInt

from factorcast.models.forecasters.direct.supervised import Grid, SupervisedForecaster
from factorcast.models.methods.sparse.dynamic import Option, pls_factors
from factorcast.models.methods.sparse.sample import Sample, Supervised

Share = Annotated[float, Field(ge=0, le=1)]


class PLSForecaster(SupervisedForecaster):
    """Each option, number of components and sparsity makes a candidate, named like `a-k2-0.8`.

    option: how the target's own lags are used; see `pls_factors`.
    sparsity: 0 is plain PLS.
    """

    option: Grid[Option] = Field(default=("a",), min_length=1)
    n_components: Grid[PositiveInt] = Field(default=(1, 2), min_length=1)
    sparsity: Grid[Share] = Field(default=(0, 0.2, 0.4, 0.6, 0.8), min_length=1)

    def candidates(self) -> tuple[str, ...]:
        grid = product(self.option, self.sparsity, self.n_components)
        return tuple(f"{option}-k{k}-{sparsity:g}" for option, sparsity, k in grid)

    def extract(self, sample: Sample) -> list[Supervised]:
        return [
            found
            for option in self.option
            for found in pls_factors(sample, option, self.n_components, self.sparsity)
        ]
