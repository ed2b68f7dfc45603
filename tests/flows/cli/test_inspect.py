import os
import subprocess
import sys

import pytest


@pytest.fixture
def inspect(cli, tmp_path):
    def run(text, *flags, status=0):
        (tmp_path / "data.csv").write_text(text)
        end = cli("inspect", "data.csv", *flags)
        assert end.status == status
        return end.err if status else end.out

    return run


def test_csv_is_only_the_values_in_order(inspect):
    text = 'Title\ndate,"b, c",a\n2020-02,,0.1\n2020-01,1234567.891,2\nTotal,1,2'
    assert inspect(text, "--csv") == (
        'series,period,value\na,2020-01,2.0\na,2020-02,0.1\n"b, c",2020-01,1234567.891\n'
    )


def test_what_csv_prints_reads_back_the_same(inspect):
    text = (
        "series,date,value\nq,2020Q1,1\nq,2020Q2,2\ny,2019,3\ny,2020,4\n"
        "w,2020-01-04,5\nw,2020-01-11,6\nw,2020-01-18,7"
    )
    printed = inspect(text, "--csv")
    assert {"q,2020Q2,2.0", "y,2019,3.0", "w,2020-01-11,6.0"} < set(printed.split())
    assert inspect(printed, "--csv") == printed


def test_the_account_of_a_reading(inspect):
    shown = " ".join(inspect("Month;ip[x];by\n2020M01;1,5;JK\n2020M02;;\n2020M03;2,5;").split())
    for part in "semicolons", "decimal comma", "Left out column 3, 'by'":
        assert part in shown
    assert "ip[x] monthly 2020-01 2020-03 2 1 2.5" in shown


def test_flags_settle_what_is_ambiguous(inspect):
    text = "date;a;b\n1/2/2020;1.234;?!\n1/3/2020;-999;3\n1/4/2020;gone;4"
    assert "row 2, column 2" in inspect(text, status=2)
    flags = "--decimal comma --date-order day-first --missing -999 --missing gone --ignore b"
    assert inspect(text, "--csv", *flags.split()) == "series,period,value\na,2020-02,1234.0\n"


@pytest.mark.parametrize("flags", ["--encoding klingon", "--encoding hex", "--frequency hourly"])
def test_a_wrong_flag_is_wrong_usage(flags, inspect):
    assert flags.split()[1] in inspect("date,a\n2020-01,1", *flags.split(), status=2)


def test_csv_is_utf8_in_any_locale(tmp_path):
    (tmp_path / "data.csv").write_bytes("date,määrä\n2020-01,1".encode())
    script = "from factorcast.flows.cli import main; main(['inspect', 'data.csv', '--csv'])"
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=ascii_only)
    assert "määrä,2020-01,1.0".encode() in printed


def test_nothing_heavy_is_imported(tmp_path):
    (tmp_path / "data.csv").write_text("date,a\n2020-01,1")
    script = (
        "import sys; from factorcast.flows.cli import main; main(['inspect', 'data.csv']); "
        "print({'prefect', 'numba', 'statsmodels', 'scipy', 'matplotlib'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert printed.endswith("set()\n")
