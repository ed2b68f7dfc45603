"""The models of a first study, and the ensemble that is its headline.

The built-in studies have the same recipe. docs/accuracy.md says how it was chosen.
"""

from collections.abc import Sequence
from dataclasses import dataclass

Setting = bool | int | float | str | list[str]

# With more, the dynamic factor models take the monthly series alone.
_MOST_QUARTERLY = 8
_FEWEST_FOR_BIC = 30
_ROBUST: dict[str, Setting] = {"robust": True, "mean_drift": 0.25}
# It is there to compare with.
_NO_MEMBER = "pc-bridge"


@dataclass(frozen=True)
class Choice:
    """A table of the study, and the comment that goes with it."""

    name: str
    settings: dict[str, Setting]
    reason: str


def models(monthly: int, quarterly: int, known: int, monthly_groups: list[str]) -> list[Choice]:
    """For so many other series of each frequency, and `known` values of the target."""
    factors = 1 + sum((monthly or quarterly) >= size for size in (8, 30, 80))
    ar = Choice(
        "ar",
        {"lags": "bic" if known >= _FEWEST_FOR_BIC else 1},
        "The benchmark: an autoregression of the target alone.",
    )
    ridge = Choice(
        "ridge", {}, "A shrunk regression of the target's deviation from its moving mean."
    )
    if not monthly:
        pc = Choice("pc", {"n_factors": factors}, "A direct regression on principal components.")
        return [ar, pc, ridge] if quarterly else [ar, ridge]
    dfm = dict(_ROBUST)
    if quarterly > _MOST_QUARTERLY:
        dfm["groups"] = monthly_groups
    return [
        ar,
        Choice(_NO_MEMBER, {"n_factors": factors}, "A regression on principal components."),
        Choice(
            "pls-dfm", dfm, "A dynamic factor model, with the one factor that follows the target."
        ),
        Choice(
            "ml-dfm",
            {"n_factors": "ic2", "max_factors": 4, "starts": 1, **dfm},
            "A dynamic factor model of what the series share, by maximum likelihood.",
        ),
        Choice("bvar", {}, "A Bayesian VAR of all series."),
        ridge,
    ]


def ensemble(of: Sequence[Choice]) -> Choice:
    members = [model.name for model in of if model.name != _NO_MEMBER]
    return Choice(
        "ensemble",
        {"members": members, "rule": "adaptive", "calibrate": True},
        "The headline. Its weights start equal, and move towards the members that do best.",
    )
