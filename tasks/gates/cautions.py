"""Warnings in two wordings, and those on the series that the gates set aside."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from factorcast.tasks.formats import abridged
from factorcast.tasks.gates.implausible import IMPLAUSIBLE
from factorcast.tasks.gates.suite import Finding

_MOST_SINGLY, _MOST_NAMED = 2, 6


class Caution(NamedTuple):
    """`full` is for whoever runs the study, and `plain` for a reader who knows no model or code.

    Without `plain`, that reader gets `full` with titles in place of codes.
    """

    full: str
    plain: str = ""


def set_aside(findings: Iterable[Finding], title: Callable[[str], str]) -> Iterator[Caution]:
    """Many series that fail one check share a warning. A likely typing error always has its own."""

    def both(name: str) -> str:
        return name if title(name) == name else f"{title(name)} ({name})"

    by_check = defaultdict(list)
    for finding in findings:
        by_check[finding.check].append(finding)
    for check, failed in by_check.items():
        singly = len(failed) <= _MOST_SINGLY or check == IMPLAUSIBLE.name
        for group in [[each] for each in failed] if singly else [failed]:
            first, names = group[0], [each.subject for each in group]
            why = f"{'' if singly else ', for one reason. Of the first'}: {first.message}."
            full, plain = (abridged([*map(each, names)], _MOST_NAMED) for each in (both, title))
            yield Caution(
                f"The gates set aside {full}{why} {first.remedy}".strip(),
                f"The checks on the data set aside {plain}{why}",
            )
