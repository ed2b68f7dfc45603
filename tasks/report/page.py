"""The report's page: a brief for any reader, then the technical appendix."""

from datetime import date
from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, FileSystemLoader

from factorcast.data_catalog.sources.publishers import PUBLISHERS, notices
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.formats import shown
from factorcast.tasks.record.issues import Issue
from factorcast.tasks.report import diagnostics
from factorcast.tasks.report.accuracy import accuracy
from factorcast.tasks.report.blocks import Block, Section, captioned_once
from factorcast.tasks.report.cards import Card, card
from factorcast.tasks.report.changes import latest_change, leading_request
from factorcast.tasks.report.contributions import contributions
from factorcast.tasks.report.monthly import monthly_estimates
from factorcast.tasks.report.next_up import all_coming, next_up
from factorcast.tasks.report.outlook import by_model, by_period, by_year, fans
from factorcast.tasks.report.outlook_tables import outlook_notes
from factorcast.tasks.report.path import path, releases
from factorcast.tasks.report.scenarios import assumed, scenarios
from factorcast.tasks.report.track_record import preface, track_record
from factorcast.tasks.report.words import day_name, period_name, titled

_SOURCES = {"sample": "the bundled sample", "files": "local files", "services": "the vintage store"}
_BASES = {
    "vintage": "true vintages",
    "lags": "later data cut back by publication lags",
    "mixed": "a mix of the two",
}


def report(results: Results, previous: Issue | None = None) -> str:
    """The page as HTML. `previous` is the issue that the latest forecasts are compared with."""
    cards: list[Card] = []
    paths: list[Block] = []
    moved: list[Block] = []
    parts: list[Block] = []
    single = len(results.study.targets) == 1
    # A single forecast that is followed from week to week has its path in the brief.
    followed = results.weekly is not None and single
    for target in results.study.targets:
        if request := leading_request(results, target):
            change = latest_change(results, request, previous)
            cards.append(card(results, target, change))
            (paths if followed else moved).extend(path(results, request, change))
            moved += releases(results, target, change)
            parts += contributions(results, request)
    outlook, periods = (
        [*paths, *fans(results, 2 if single and not paths else 1)],
        [*by_period(results)],
    )
    notes = titled(results, " ".join(outlook_notes(results)))
    brief = [
        Section("Outlook", [*outlook, *(periods if single else ()), *by_year(results)]),
        Section("Scenarios", [*scenarios(results)], [*assumed(results)]),
        Section("What comes next", [*next_up(results)]),
        Section("How accurate it has been", [*accuracy(results)]),
    ]
    appendix = [
        Section("The outlook by period", [] if single else periods),
        Section(
            "The models' forecasts",
            [*by_model(results), *monthly_estimates(results)],
            [notes] * bool(notes),
        ),
        Section("What moved it", moved),
        Section("What it is made of", parts),
        Section("Track record", [*track_record(results)], [preface(results)]),
        Section("The data", [*diagnostics.data(results), *all_coming(results)]),
        Section("Inside the models", [*diagnostics.models(results)]),
    ]

    plain = [each.plain or titled(results, each.full) for each in results.cautions]

    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(shown=shown, period=period_name)
    return templates.get_template("page.html").render(
        title=results.study.title or results.plan.name,
        origin=results.as_of,
        dateline=_dateline(results),
        warnings=[*dict.fromkeys(plain)],
        details=[each for each in results.warnings if each not in plain],
        cards=cards,
        brief=captioned_once(brief),
        method=filter(None, _method(results)),
        appendix=captioned_once(appendix),
        credits=_credits(results),
        maker=f"Made by factorcast {version('factorcast')} on {day_name(date.today())}.",
    )


def _dateline(results: Results) -> str:
    frames = results.snapshot.panel.frames.values()
    last = max(
        frame.dropna(how="all").index.max().end_time for frame in frames if frame.count().any()
    )
    return (
        f"As of {day_name(results.as_of)}, with data up to {last:%B %Y} from "
        f"{_SOURCES[results.inputs.source]}."
    )


def _credits(results: Results) -> list[str]:
    """Publishers are credited however their series came. FRED's notice is about its API alone."""
    unused = None if results.inputs.source == "services" else PUBLISHERS["fred"].notice
    return [notice for notice in notices(results.plan.catalog) if notice != unused]


def _method(results: Results) -> list[str]:
    wanted = results.origins
    own = results.forecasts[results.forecasts["basis"].isin(_BASES)]
    counts = own.groupby("basis")["as_of"].nunique()
    bases = "; ".join(f"{count} on {_BASES[str(basis)]}" for basis, count in counts.items())
    truth = (
        "earliest figures that the data holds"
        if results.study.evaluation.truth == "first"
        else "latest data"
    )
    return [
        results.study.description,
        f"The brief shows the model {results.plan.headline} of the study {results.plan.name}. "
        f"Its benchmark is {results.study.evaluation.benchmark}.",
        f"{len(wanted)} origins from {wanted[0]} to {wanted[-1]}: {bases}. "
        f"Outcomes are the {truth}.",
        results.left_out,
    ]
