"""The models as a study runs them. Subclass `Forecaster` to add your own."""

from factorcast.models.forecasters.base import (
    Exhibit,
    Forecaster,
    Outcome,
    Prediction,
    Request,
)
from factorcast.models.forecasters.information import InformationSet, SeriesInfo

__all__ = [
    "Exhibit",
    "Forecaster",
    "InformationSet",
    "Outcome",
    "Prediction",
    "Request",
    "SeriesInfo",
]
