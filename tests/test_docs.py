"""The docs' commands and examples work, and their links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path

import httpx
import pandas as pd
import pytest
from loopback import serving
from processes import FACTORCAST, eventually, running
from services import FakeDatabases

from factorcast.data_catalog.catalog import load_catalog
from factorcast.data_catalog.readers import read_sample
from factorcast.flows.cli import COMMANDS, application
from factorcast.tasks.plan.plan import make_plan

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    return re.findall(
        r"^```(\w*)\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


def commands(code, program="factorcast"):
    """The arguments of each line that starts with `program`."""
    lines = code.replace("\\\n", " ").splitlines()
    return [
        shlex.split(line, comments=True)[1:] for line in lines if line.startswith(f"{program} ")
    ]


def shown_in(page, language):
    return [code for each, code in blocks(page) if each == language]


@pytest.fixture
def typed(cli, prefect_api, tmp_path):
    """Run a command that must succeed, and return what it printed. `serve` gets a Ctrl-C."""

    def run(*arguments):
        if arguments[0] != "serve":
            status, out, err = cli(*arguments)
            assert status == 0, (arguments, err)
            return out
        log = tmp_path / "serve.log"
        with running(*FACTORCAST, *arguments, log=log) as child:
            eventually(lambda: "Ctrl-C" in log.read_text() or child.poll() is not None)
        assert child.returncode == 0, log.read_text()
        return log.read_text()

    return run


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


def append(name, text):
    with Path(name).open("a", encoding="utf-8") as file:
        file.write(text)


def write_the_example_file():
    exec(shown_in("docs/spreadsheet.md", "python")[0], {})


@pytest.fixture
def follow(typed, monkeypatch, tmp_path):
    """Do all that a guide shows, in a new folder. Returns what was printed, and Python's names."""

    def steps(guide, *, with_the_example_file=False):
        (tmp_path / guide).mkdir()
        monkeypatch.chdir(tmp_path / guide)
        if with_the_example_file:
            write_the_example_file()
        printed, names = [], {}
        for language, code in blocks(f"docs/{guide}.md"):
            if language == "python":
                exec(code, names)
            elif language == "toml":
                append("sales.toml", code)
            elif language == "csv":
                append("data.csv", code)
            elif language == "text":
                lines = [line.split() for line in printed[-1].splitlines()]
                assert all(line.split() in lines for line in code.splitlines()), printed[-1]
            else:
                assert (language, len(commands(code))) == ("sh", code.count("\n")), "not all is run"
                printed += [typed(*arguments) for arguments in commands(code)]
        return printed, names

    return steps


def schedule_of(api, study):
    update = httpx.get(f"{api}/deployments/name/run/{study}-update", trust_env=False).json()
    return update["schedules"][0]["schedule"]


def test_the_guides_on_the_example_file(follow, typed, prefect_api):
    """One test, so that the guides share their fits."""
    (inspected, _, first, _, history, _), _ = follow("spreadsheet")
    assert re.search(r"sales +quarterly", inspected)
    assert float(re.search(r"^ensemble +(\S+)", first, re.MULTILINE)[1]) == pytest.approx(
        1, abs=0.1
    )
    assert "since the last run" in Path("out/sales/report.html").read_text("utf-8")
    assert re.search(r"2025Q4 +0 +\S+ +1\.33", history)
    schedule = schedule_of(prefect_api, "sales")
    assert (schedule["cron"], schedule["timezone"]) == ("0 9 * * 1", "Europe/Helsinki")

    follow("what-if", with_the_example_file=True)
    asked, kept = (
        pd.read_csv(f"{folder}/outlook.csv").set_index("scenario")["forecast"]
        for folder in ("what-if", "out/sales")
    )
    assert kept["weak-winter"].tolist() == pytest.approx(asked["assumed"].tolist())
    by_command = pd.read_csv("out/sales/forecasts.csv").set_index(["model", "as_of", "period"])

    _, names = follow("notebook", with_the_example_file=True)
    factors = names["scores"].set_index("model").loc[["ml-dfm", "pls-dfm"]]
    assert factors["relative_mse"].max() < 0.5
    assert factors["dm_pvalue"].min() > 0.1
    assert "average" in set(pd.read_csv("comparison/scores.csv")["model"])
    own = names["results"].forecasts.query("model != 'average'").set_index(by_command.index.names)
    assert own["forecast"].tolist() == pytest.approx(by_command.loc[own.index, "forecast"].tolist())

    example = dict(blocks("docs/architecture.md"))
    Path("recent.py").write_text(example["python"])
    append("sales.toml", example["toml"])
    typed("backfill", "sales.toml", "--from", "2023-01", "--to", "2023-12", "--models", "recent")
    assert set(pd.read_csv("out/sales-backfill/forecasts.csv")["status"]) == {"ok"}


def test_the_example_study_and_catalog_resolve(tmp_path):
    study, catalog = (code for language, code in blocks("docs/studies.md") if language == "toml")
    (tmp_path / "own.toml").write_text(catalog)
    (tmp_path / "study.toml").write_text(
        study.replace('catalog = "us-gdp"', 'catalog = "own.toml"')
    )
    assert make_plan(tmp_path / "study.toml").catalog.series["GDPC1"].lag == 2


def databases_of_today():
    """The sample as FRED-MD and FRED-QD files, moved by whole quarters to end a short while ago."""
    frames, series = read_sample().panels.popitem()[1].frames, load_catalog("us-gdp").series
    shift = 3 * ((pd.Period(date.today(), "M") - 1 - frames["M"].index[-1]).n // 3)
    for name, frame in ("monthly", frames["M"]), ("quarterly", frames["Q-DEC"]):
        frame = frame[[column for column in frame if column in series]]
        days = (frame.index.asfreq("M", how="E") + shift).strftime("%m/01/%Y")
        codes = pd.DataFrame({column: series[column].code for column in frame}, ["Transform:"])
        table = pd.concat([codes.astype(str), frame.set_axis(days)])
        yield f"{name}/current.csv", table.to_csv(index_label="sasdate").encode()


def test_the_guide_to_a_server(typed, prefect_api):
    """Its proxy and webhook are placeholders, so their variables are not set."""
    doctor, serve = commands("".join(shown_in("docs/server.md", "sh")))
    with serving(FakeDatabases(dict(databases_of_today()))):
        assert "No check failed" in typed(*doctor)
        typed(*serve)
    assert schedule_of(prefect_api, "us-gdp")["cron"].endswith("* * 1-5")


@pytest.mark.slow
def test_the_guide_to_nowcasting_the_us(typed, cli):
    first, *others, tracker = commands("".join(shown_in("docs/nowcast.md", "sh")))
    assert [first] == commands("".join(shown_in("README.md", "sh")))
    typed(*first)
    forecasts, scores = (pd.read_csv(f"out/us-gdp/{name}.csv") for name in ("forecasts", "scores"))
    assert (forecasts["status"] == "ok").all()
    assert {"ar", "pc-bridge", "ml-dfm", "pls-dfm", "ensemble"} <= set(forecasts["model"])
    assert (forecasts["origin"].min(), forecasts["origin"].nunique()) == ("2005-01", 260)
    assert forecasts.query("origin >= '2021-07'")["forecast"].between(-5, 12).all()
    nowcasts = scores.query("horizon == 0 and sample == 'without-2020'").set_index("model")
    assert nowcasts.loc["ensemble", "relative_mse"] < 1

    with serving(FakeDatabases(dict(databases_of_today()))):
        for arguments in others:
            typed(*arguments)
    latest = pd.read_csv("out/us-gdp/forecasts.csv")["as_of"].max()
    assert str(date.today() - timedelta(100)) < latest <= str(date.today())

    status, _, err = cli(*tracker)  # the tests of the tracker run it with a key
    assert status != 0
    assert "FRED_API_KEY" in err


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_the_readmes_ways_to_install(tmp_path):
    """Dry runs, which need no network. tests/test_package.py installs the package for real."""
    clone, code = tmp_path / "clone", "".join(shown_in("README.md", "sh"))
    shutil.copytree(ROOT, clone, ignore=shutil.ignore_patterns(".*", "build", "out", "__pycache__"))
    recipes = {
        target: subprocess.check_output(["make", "--dry-run", target], cwd=clone, text=True)
        for (target,) in commands(code, "make")
    }
    assert f"/factorcast {shlex.join(commands(code)[0])}\n" in recipes["run"]
    assert "/pytest" in recipes["test"]
    (install,) = commands(code, "pip")
    offline = ["--dry-run", "--no-index", "--no-build-isolation", "--disable-pip-version-check"]
    done = subprocess.run(
        [sys.executable, "-m", "pip", *install, *offline], cwd=clone, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "nowcastbox" in done.stdout


def test_the_trackers_example(typed, shared):
    page = "docs/methods/tracker.md"
    for name, code in zip(("canada-series", "canada"), shown_in(page, "toml"), strict=True):
        Path(f"{name}.toml").write_text(code)
    shutil.copy(shared / "canada" / "can_md.csv.xz", ".")
    typed(*commands(shown_in(page, "sh")[0])[0])
    scores = pd.read_csv("out/canada-backfill/scores.csv").query("model == 'tracker'")
    said = re.findall(r"has (\d\.\d\d)", (ROOT / page).read_text("utf-8"))
    assert [f"{each:.2f}" for each in scores["relative_mse"]] == said
