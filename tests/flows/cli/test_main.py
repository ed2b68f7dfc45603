"""What all commands share: a light start, wrong usage, and a reader that stops reading."""

import os
import subprocess
import sys

import pytest
from processes import FACTORCAST


def test_help_and_list_load_no_large_library():
    script = """
import sys
from factorcast.flows.cli import COMMANDS, main
for arguments in ["--help"], ["list"], *([name, "--help"] for name in COMMANDS):
    main(arguments)
print({"numpy", "pydantic", "httpx", "markdown_it"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-P", "-c", script]).endswith(b"set()\n")


@pytest.mark.parametrize("arguments", ["list", "inspect data.csv", "inspect data.csv --csv"])
def test_a_closed_pipe_ends_a_command_quietly(arguments, tmp_path):
    (tmp_path / "data.csv").write_text("date,a\n2020-01,1")
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer) as pipe:
        command = [*FACTORCAST, *arguments.split()]
        done = subprocess.run(command, stdout=pipe, stderr=subprocess.PIPE, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize(
    ("arguments", "guess", "page"),
    [("rnu", '"run"', "COMMAND"), ("run --sampel", "--sample", "run")],
)
def test_wrong_usage_gets_a_guess_and_a_pointer_to_the_help(arguments, guess, page, cli):
    status, out, err = cli(*arguments.split())
    assert (status, out) == (2, "")
    assert f"Did you mean {guess}?" in err
    assert f"See factorcast {page} --help" in err


def test_a_home_that_cannot_be_written_is_named(home):
    home.touch()
    environment = {name: value for name, value in os.environ.items() if name != "PREFECT_HOME"}
    command = [*FACTORCAST, "fetch", "us-gdp"]
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert done.returncode == 1
    assert done.stderr.startswith(f"factorcast: Cannot use {home}")
