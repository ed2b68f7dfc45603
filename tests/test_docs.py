"""The docs' commands and examples work, and their links lead somewhere."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

from factorcast.flows.cli import COMMANDS, application
from factorcast.tasks.plan import make_plan

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    return re.findall(
        r"^```(\w*)\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


def commands(code):
    lines = code.replace("\\\n", " ").splitlines()
    return [
        shlex.split(line, comments=True)[1:] for line in lines if line.startswith("factorcast ")
    ]


def anchors(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_commands_parse(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text("utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
    for arguments in (each for _, code in blocks(page) for each in commands(code)):
        assert arguments[0] in COMMANDS
        application().parse_args(arguments, exit_on_error=False)


def test_the_tutorial_and_the_examples_that_build_on_it(cli, prefect_api):
    for language, code in blocks("docs/tutorial.md"):
        if language == "python":
            exec(code, namespace := {})
        for arguments in commands(code):
            if arguments[0] != "serve":  # it runs until stopped, and has a test of its own
                assert cli(*arguments).status == 0, arguments
    assert set(pd.read_csv("check/scores.csv")["model"]) == {"ar", "ml-dfm"}

    (example,) = (code for language, code in blocks("README.md") if language == "python")
    exec(
        example,
        {
            "monthly": namespace["monthly"],
            "quarterly": namespace["quarterly"].set_axis(["GDP"], axis=1),
        },
    )

    own = dict(blocks("docs/architecture.md"))
    Path("recent.py").write_text(own["python"])
    Path("sales.toml").write_text(Path("sales.toml").read_text("utf-8") + own["toml"], "utf-8")
    assert (
        cli(
            "backfill", "sales.toml", "--from", "2023-01", "--to", "2023-12", "--models", "recent"
        ).status
        == 0
    )
    assert (pd.read_csv("out/sales-backfill/forecasts.csv")["status"] == "ok").all()


def test_the_example_study_and_catalog_resolve(tmp_path):
    study, catalog = (code for language, code in blocks("docs/studies.md") if language == "toml")
    (tmp_path / "own.toml").write_text(catalog)
    (tmp_path / "study.toml").write_text(
        study.replace('catalog = "us-gdp"', 'catalog = "own.toml"')
    )
    assert make_plan(tmp_path / "study.toml").catalog.series["GDPC1"].lag == 2


@pytest.mark.slow
def test_the_readmes_first_command(cli, prefect_api):
    assert cli("run", "us-gdp", "--sample").status == 0
    forecasts, scores = (pd.read_csv(f"out/us-gdp/{name}.csv") for name in ("forecasts", "scores"))
    assert (forecasts["status"] == "ok").all()
    assert {"ar", "pc-bridge", "ml-dfm", "pls-dfm", "ensemble"} <= set(forecasts["model"])
    assert (forecasts["origin"].min(), forecasts["origin"].nunique()) == ("2005-01", 260)
    assert forecasts.query("origin >= '2021-07'")["forecast"].between(-5, 12).all()
    nowcasts = scores.query("horizon == 0 and sample == 'without-2020'").set_index("model")
    assert nowcasts.loc["ensemble", "relative_mse"] < 1
