"""What stands on the right side of a direct regression."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, NonNegativeInt

OwnLags = Literal["change", "target"]


class Specification(BaseModel):
    """The lags of a direct regression. Each count is fixed, or chosen by BIC up to its maximum.

    lags: how many own lags; 0 for none.
    own_lags: lags of the one-period "change" (the transformed series) or of the h-period "target".
    factor_lags: how many earlier values of each factor join its latest one.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    lags: NonNegativeInt | Literal["bic"] = "bic"
    max_lags: NonNegativeInt = 6
    own_lags: OwnLags = "change"
    factor_lags: NonNegativeInt | Literal["bic"] = 0
    max_factor_lags: NonNegativeInt = 2

    @property
    def lag_bounds(self) -> tuple[int, int]:
        return (0, self.max_lags) if self.lags == "bic" else (self.lags, self.lags)

    @property
    def factor_lag_bounds(self) -> tuple[int, int]:
        if self.factor_lags == "bic":
            return 0, self.max_factor_lags
        return self.factor_lags, self.factor_lags
