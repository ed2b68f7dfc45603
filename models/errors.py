"""The failure of an estimator."""


class ModelError(ValueError):
    """The data or the settings do not allow a fit. The message names the cause and the remedy."""
