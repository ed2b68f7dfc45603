"""Eurostat's dissemination API."""

import json
from datetime import date
from urllib.parse import quote

from factorcast.data_catalog.catalog import Source
from factorcast.data_catalog.errors import SourceError
from factorcast.data_catalog.sources.clients.http import Refusal, Service
from factorcast.data_catalog.sources.clients.jsonstat import decode
from factorcast.data_catalog.sources.delivery import Delivery
from factorcast.data_catalog.sources.publishers import PUBLISHERS

_REMEDIES = {
    400: "Check the dimensions and codes in `select`.",
    404: "Check the dataset's id.",
    413: "Name more dimensions in `select`, or fetch again later.",
}


class Eurostat:
    def __init__(self) -> None:
        self._service = Service(PUBLISHERS["eurostat"])

    def deliver(self, source: Source, last_stored: date | None) -> Delivery:
        weights = {dimension.lower(): chosen for dimension, chosen in source.weights.items()}
        filters = [(dimension, code) for dimension, chosen in weights.items() for code in chosen]
        try:
            reply = self._service.request(
                f"data/{quote(source.id)}", [("format", "JSON"), ("lang", "EN"), *filters]
            )
        except Refusal as refusal:
            parts = (str(refusal), *_labels(refusal.body), _REMEDIES.get(refusal.status, ""))
            raise SourceError(" ".join(parts).strip()) from refusal
        return decode(reply).delivery(weights, [reply], last_stored)


def _labels(body: bytes) -> list[str]:
    """Eurostat's own account of an error. A proxy's page has none."""
    try:
        return [str(error["label"]) for error in json.loads(body)["error"]]
    except (ValueError, LookupError, TypeError):
        return []
