"""Statistics Finland's PxWeb API, version 1, with the table and variable names of June 2026."""

import re
from collections.abc import Mapping
from datetime import date
from urllib.parse import quote

from pydantic import BaseModel, Field, ValidationError

from factorcast.data_catalog.catalog import Source
from factorcast.data_catalog.errors import SourceError
from factorcast.data_catalog.schema import choices
from factorcast.data_catalog.sources.clients.http import Refusal, Service, unexpected
from factorcast.data_catalog.sources.clients.jsonstat import Weights, decode
from factorcast.data_catalog.sources.delivery import Delivery
from factorcast.data_catalog.sources.publishers import PUBLISHERS
from factorcast.data_catalog.store.store import Reply

# What comes before the words in labels such as "BCD Total industries" and "10-11 Food industry".
_CLASS_NUMBER = re.compile(r"[A-Z\d][A-Z\d_,+\- ]* (?=[A-Z][a-z])")
_MOST_CHOICES = 200


class _Variable(BaseModel):
    code: str
    text: str
    values: list[str]
    labels: list[str] = Field(alias="valueTexts")
    time: bool = False
    elimination: bool = False  # leaving it out gives the total


class _Table(BaseModel):
    variables: list[_Variable]


class StatFin:
    """One fetch from Statistics Finland. It reads each table's metadata once."""

    def __init__(self) -> None:
        self._service = Service(PUBLISHERS["statfin"])
        self._metadata: dict[str, Reply] = {}

    def deliver(self, source: Source, last_stored: date | None) -> Delivery:
        path = _path(source.id)
        if path not in self._metadata:
            remedy = (
                "Tables get replaced. Look up its present id, which is like ttvi/14mh.px, "
                "at https://pxdata.stat.fi."
            )
            self._metadata[path] = self._request(path, None, remedy)
        metadata = self._metadata[path]
        try:
            variables = _Table.model_validate_json(metadata.body.decode("utf-8-sig")).variables
            [time] = [variable.code for variable in variables if variable.time]
        except (ValidationError, ValueError) as error:
            raise unexpected(metadata, "the metadata of a table over time") from error
        weights = _resolved(source.weights, [one for one in variables if not one.time])
        query = [{"code": time, "selection": {"filter": "all", "values": ["*"]}}]
        query += [
            {"code": code, "selection": {"filter": "item", "values": list(chosen)}}
            for code, chosen in weights.items()
        ]
        body = {"query": query, "response": {"format": "json-stat2"}}
        reply = self._request(path, body, "It does not say why. Check `select`.")
        return decode(reply).delivery(weights, [metadata, reply], last_stored)

    def _request(self, path: str, body: object, remedy: str) -> Reply:
        try:
            return self._service.request(path, json=body)
        except Refusal as refusal:
            if refusal.status == 403:
                remedy = "The request may have too many cells. Narrow `select`."
            raise SourceError(f"{refusal} {remedy}") from refusal


def undated(code: str) -> str:
    """A code less what changes between editions: alue_43_20260625, ttvi-Trendi."""
    return re.sub(r"^[a-z]+-|(_\d+)?_\d{8}$", "", code).casefold()


def _path(table: str) -> str:
    database = "" if table.startswith("StatFin") else "StatFin/"
    return quote(f"{database}{table.removesuffix('.px')}.px")


def _resolved(given: Weights, variables: list[_Variable]) -> Weights:
    """A catalog's selection in the table's present codes."""
    by_code = {variable.code: variable for variable in variables}
    weights: dict[str, dict[str, float]] = {}
    for name, chosen in given.items():
        variable = by_code[_find(name, {v.code: v.text for v in variables}, "variable")]
        what = f"value of {variable.code}"
        codes = {_find(value, _options(variable), what): chosen[value] for value in chosen}
        if variable.code in weights or len(codes) < len(chosen):
            raise SourceError(f"`select` names a {what} twice. Remove one.")
        weights[variable.code] = codes
    for variable in variables:
        if variable.code not in weights and not variable.elimination and len(variable.values) > 1:
            raise SourceError(
                f"Add the variable {variable.code} ({variable.text}) to `select`. "
                f"{_listed('', _options(variable))}"
            )
    return weights


def _options(variable: _Variable) -> dict[str, str]:
    return dict(zip(variable.values, variable.labels, strict=False))


def _find(wanted: str, labels: Mapping[str, str], what: str) -> str:
    """The one code that `wanted` stands for, by the strictest rule that finds any.

    A label must match from its start: "Seasonally adjusted" is not to find "Change of the
    seasonally adjusted series".
    """
    words = wanted.strip().casefold()
    spellings = {
        code: {label.casefold(), _without_class_number(label).casefold()}
        for code, label in labels.items()
    }
    start = re.compile(rf"{re.escape(words)}(?!\w)")
    rules = (
        [code for code in labels if code == wanted],
        [code for code in labels if undated(code) == undated(wanted)],
        [code for code in labels if words in spellings[code]],
        [code for code in labels if any(map(start.match, spellings[code]))],
    )
    found = next(filter(None, rules), [])
    if not found:
        raise SourceError(f"'{wanted}' is not a {what}. {_listed(wanted, labels)}")
    if len(found) > 1:
        rivals = {code: labels[code] for code in found}
        raise SourceError(f"'{wanted}' fits more than one {what}. {_listed('', rivals)}")
    return found[0]


def _without_class_number(label: str) -> str:
    number = _CLASS_NUMBER.match(label)
    return label[number.end() :] if number else label


def _listed(wanted: str, labels: Mapping[str, str]) -> str:
    return choices(wanted, [f"{code} ({label})" for code, label in labels.items()], _MOST_CHOICES)
