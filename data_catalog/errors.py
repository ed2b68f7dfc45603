"""Failures that a user can mend. Each message names the cause and the remedy."""


class InputError(ValueError):
    """A file, study, catalog or argument is wrong. The command line exits with 2."""


class SourceError(RuntimeError):
    """A service or the vintage store could not deliver. The command line exits with 1."""


class GateError(RuntimeError):
    """The data or the forecasts failed a quality gate. The command line exits with 1."""
