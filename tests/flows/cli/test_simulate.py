import httpx
import pandas as pd
import pytest

from factorcast.models.simulation.registry import registered
from factorcast.tasks.simulate import batches, chosen_cells

ONE_CELL = (
    "--where",
    "design=matched",
    "--where",
    "panel=E2",
    "--where",
    "T=50",
    "--where",
    "n=10",
)


def test_any_number_of_workers_gives_the_table_of_one_thread(cli, prefect_api, prefect_server):
    runs = [
        cli("simulate", "pls-table-4", *ONE_CELL, "--replications", 12, "--seed", 3, *more)
        for more in (("--out", "one"), ("--out", "three", "--workers", 3))
    ]
    assert [run.status for run in runs] == [0, 0]
    one, three = (pd.read_csv(f"{folder}/pls-table-4.csv") for folder in ("one", "three"))
    pd.testing.assert_frame_equal(one, three, check_exact=True)
    pd.testing.assert_frame_equal(one, registered("pls-table-4").cells[0].run(12, 3).assign(seed=3))

    ours = one.set_index("statistic").loc["PLS-DFM"]
    expected = ["PLS-DFM", f"{ours['estimate']:.3f}", f"{ours['std_error']:.3f}", "0.546"]
    assert expected in [line.split() for line in runs[0].out.splitlines()]
    artifact = httpx.get(f"{prefect_server}/artifacts/pls-table-4/latest", trust_env=False).json()
    assert str(round(ours["estimate"], 5)) in artifact["data"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["pls-tabel-1"], "Did you mean 'pls-table-1'?"),
        (["pls-table-1", "--replications", 1], "--replications"),
        (["pls-table-1", "--seed=-1"], "--seed"),
        (["pls-table-1", "--workers", 0], "--workers"),
        (["pls-table-1", "--where", "size=50"], "design, panel, T, n"),
        (["pls-table-1", "--where", "n=7"], "10, 50, 100"),
        (["pls-table-1", "--out", "file/folder"], "Choose another folder"),
    ],
)
def test_mistakes_are_named_before_anything_runs(cli, tmp_path, arguments, message):
    (tmp_path / "file").touch()
    status, out, err = cli("simulate", *arguments)
    assert status == 2
    assert message in out + err


def test_values_of_one_label_are_alternatives():
    cells = chosen_cells("pls-table-1", ["panel=A", "panel=C", "n=50", "T=100", "design=printed"])
    assert [cell.labels["panel"] for cell in cells.values()] == ["A", "C"]


@pytest.mark.parametrize("count", [2, 10, 11, 99, 1501])
def test_batches_hold_each_replication_once(count):
    assert [i for span in batches("pls-table-1", count) for i in range(*span)] == list(range(count))
