"""The flows that wire the stages together, the command line, and the same stages for a notebook.

`propose` and `backtest` are imported on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from factorcast.flows.notebook import backtest, propose

__all__ = ["backtest", "propose"]

if not TYPE_CHECKING:  # type checkers must go on rejecting unknown names

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.notebook"), name)

    def __dir__() -> list[str]:
        return __all__
