"""The failure of an estimator."""

from collections.abc import Collection
from difflib import get_close_matches
from numbers import Integral


class ModelError(ValueError):
    """The data or the settings do not allow a fit. The message names the cause and the remedy."""


def require_count(name: str, value: object, least: int = 1, *, otherwise: str = "") -> None:
    """Refuse a setting that is not a whole number from `least`. `otherwise` names other choices."""
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        others = f", or {otherwise}" if otherwise else ""
        raise ModelError(
            f"{name}={value!r} is not possible. Give a whole number from {least} up{others}."
        )


def require_series(name: object, names: Collection[object]) -> None:
    """Refuse a name that is not among a fit's series, and offer the nearest that is."""
    if name not in names:
        known = {str(each).casefold(): each for each in names}
        (nearest,) = get_close_matches(str(name).casefold(), known, n=1, cutoff=0)
        raise ModelError(
            f"{name!r} is not among the model's series. The nearest name is {known[nearest]!r}."
        )
