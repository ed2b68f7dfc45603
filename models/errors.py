"""The failure of an estimator."""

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
