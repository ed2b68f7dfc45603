"""The import rules, and the package as users install it."""

import ast
import os
import shutil
import site
import subprocess
import sys
import tomllib
import venv
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
FORBIDDEN = {
    "models": (
        "factorcast.data_catalog",
        "factorcast.tasks",
        "factorcast.flows",
        "prefect",
        "great_expectations",
        "httpx",
        "pathlib",
    ),
    "data_catalog": ("factorcast.models", "factorcast.tasks", "factorcast.flows", "prefect"),
    "tasks": ("factorcast.flows",),
    "flows": (),
}
# A part may import those before it.
ORDER = {
    "models": "errors numerics preparation evaluation methods forecasters registry simulation",
    "data_catalog": "errors home atomic namesakes frequency schema series_key periods panel "
    "transforms readers catalog study outside store realtime sources proposal",
    "tasks": "columns formats targets measures cache processes execution plan load know transform "
    "gates forecast outlook evaluate record report publish simulate",
}
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
OFFLINE = ["--quiet", "--no-deps", "--no-build-isolation", "--no-index"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_each_folder_imports_only_what_it_may(folder):
    banned = tuple(f"{name}." for name in (*FORBIDDEN[folder], *FORBIDDEN))
    found = [(path, name) for path in (ROOT / folder).rglob("*.py") for name in imports(path)]
    assert found
    assert [(path, name) for path, name in found if f"{name}.".startswith(banned)] == []


@pytest.mark.parametrize("folder", ORDER)
def test_no_import_runs_back(folder):
    order = ORDER[folder].split()
    paths = [
        path for path in (ROOT / folder).rglob("*.py") if path != ROOT / folder / "__init__.py"
    ]
    parts = {path: path.relative_to(ROOT / folder).parts[0].removesuffix(".py") for path in paths}
    assert set(parts.values()) == set(order)
    back = [
        (path, name)
        for path, part in parts.items()
        for name in imports(path)
        if name.startswith(f"factorcast.{folder}.")
        if order.index(name.split(".")[2]) > order.index(part)
    ]
    assert back == []


def test_only_commands_that_run_a_flow_import_prefect():
    script = """
import sys
from factorcast.flows.cli import COMMANDS, main
for arguments in ["--help"], ["list"]:
    main(arguments)
assert not {"pandas", "numba"} & set(sys.modules)
for arguments in ["cache"], ["history", "us-gdp"], *([name, "--help"] for name in COMMANDS):
    main(arguments)
assert not {"prefect", "great_expectations", "matplotlib"} & set(sys.modules)
print(len(COMMANDS))
"""
    done = subprocess.run([sys.executable, "-P", "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("Example") > int(done.stdout.split()[-1])


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy of what goes into the package."""
    copy = tmp_path_factory.mktemp("source")
    for folder in FORBIDDEN:
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    return copy


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    built = shutil.copytree(source, tmp_path_factory.mktemp("wheel") / "tree")
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", built.parent, built], check=True)
    return next(built.parent.glob("*.whl"))


def test_the_wheel_holds_the_whole_tree_and_nothing_else(source, wheel):
    packed = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name}
    files = (
        path for folder in FORBIDDEN for path in (source / folder).rglob("*") if path.is_file()
    )
    assert packed == {f"factorcast/{path.relative_to(source).as_posix()}" for path in files}


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_installed_elsewhere_it_runs_the_same_job(
    origin, source, wheel, tmp_path, cli, prefect_api
):
    if origin == "git":
        clone = shutil.copytree(source, tmp_path / "repository")
        git = ["git", "-C", clone, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for command in ["init", "-q"], ["add", "."], ["commit", "-qm", "all"]:
            subprocess.run([*git, *command], check=True)
    # A new environment that borrows the dependencies. It does not see the editable checkout,
    # since .pth files count only in an environment's own site-packages.
    venv.create(tmp_path / "env")
    python = tmp_path / "env" / "bin" / "python"
    (packages,) = (tmp_path / "env").glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    wanted = wheel if origin == "wheel" else f"git+{clone.as_uri()}"
    subprocess.run(
        [python, *PIP[1:], "install", *OFFLINE, "--ignore-installed", wanted], check=True
    )
    where = subprocess.check_output(
        [python, "-c", "import factorcast.flows as f; print(f.__file__)"], text=True
    )
    assert Path(where.strip()).is_relative_to(packages)

    job = ["backfill", "us-gdp", "--sample", "--from", "2005-01", "--to", "2005-12"]
    job += ["--models", "ar,pc-bridge,ml-dfm" if origin == "wheel" else "ar,pc-bridge"]
    environment = os.environ | {"FACTORCAST_HOME": str(tmp_path / "its-home")}
    subprocess.run(
        [python.with_name("factorcast"), *job, "--out", "installed"], check=True, env=environment
    )
    assert cli(*job, "--out", "checkout").status == 0
    installed, checkout = (
        pd.read_parquet(f"{name}/forecasts.parquet") for name in ("installed", "checkout")
    )
    pd.testing.assert_frame_equal(installed, checkout)
    assert (installed["status"] == "ok").all()


@pytest.mark.slow
def test_the_main_job_runs_on_the_lowest_versions(source, wheel, tmp_path, cli, prefect_api):
    """It installs them from the package index."""
    declared = tomllib.loads((source / "pyproject.toml").read_text())["project"]["dependencies"]
    everywhere = [each for each in map(Requirement, declared) if not each.marker]
    lowest = [
        f"{each.name}=={bound.version}"
        for each in everywhere
        for bound in each.specifier
        if bound.operator == ">="
    ]
    assert len(lowest) == len(everywhere)
    venv.create(tmp_path / "env", with_pip=True)
    python = tmp_path / "env" / "bin" / "python"
    install = [python, *PIP[1:], "install", "--quiet", "--no-compile", f"{wheel}[sample]", *lowest]
    subprocess.run(install, check=True)

    # It starts a server of its own version.
    own = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    own |= {"FACTORCAST_HOME": str(tmp_path / "its-home"), "PYTHONPATH": ""}
    job = [python.with_name("factorcast"), "run", "us-gdp", "--sample", "--out", "lowest"]
    subprocess.run(job, check=True, env=own)
    found = pd.read_parquet("lowest/forecasts.parquet")
    assert (found["status"] == "ok").all()
    assert "ensemble" in set(pd.read_csv("lowest/outlook.csv")["model"])

    job = ["backfill", "us-gdp", "--sample", "--from", "2005-01", "--to", "2005-12"]
    assert cli(*job, "--models", "ar,pc-bridge,pls-dfm,bvar,ridge", "--out", "now").status == 0
    both = pd.read_parquet("now/forecasts.parquet").merge(found, on=["model", "as_of", "period"])
    assert len(both) == 200
    assert both["forecast_x"].tolist() == pytest.approx(both["forecast_y"].tolist(), abs=1e-6)
