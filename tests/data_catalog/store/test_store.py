import bz2
import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from factorcast.data_catalog.errors import SourceError
from factorcast.data_catalog.panel import Panel, by_frequency
from factorcast.data_catalog.store.store import Reply, VintageStore

JANUARY, FEBRUARY, MARCH = (date(2020, month, 15) for month in (1, 2, 3))
NAN = np.nan


def series(name, values, start="2019-10", freq="M"):
    return pd.Series(values, pd.period_range(start, periods=len(values), freq=freq), float, name)


def panel(*values, **details):
    return Panel(by_frequency([series("a", values)]), **details)


def numbers(history):
    return {day: list(one["a"]) for day, one in history.items()}


def files(root):
    return {path: path.read_bytes() for path in root.rglob("*") if path.is_file()}


def assert_same(got, expected):
    assert (set(got.frames), got.codes, got.titles) == (
        set(expected.frames),
        expected.codes,
        expected.titles,
    )
    for freq, frame in expected.frames.items():
        filled = frame.loc[frame.first_valid_index() : frame.last_valid_index()]
        pd.testing.assert_frame_equal(got.frames[freq], filled, check_exact=True)


@pytest.fixture
def store():
    store = VintageStore()
    store.add("p", [(JANUARY, panel(1, 2))], [Reply("there", b"first")])
    return store


def random_panel(rng):
    """Few distinct values, so that cells come, go, change and stay between vintages."""
    parts = []
    for name in rng.permutation(list("abcde"))[: rng.integers(1, 6)].tolist():
        values = rng.choice([NAN, 1 / 3, 2e-300, -5], rng.integers(2, 9))
        values[1] = 7
        start, freq = f"{rng.integers(1969, 1971)}-12-01", rng.choice(["M", "M", "Q", "W-SAT"])
        parts.append(series(name, values, start, freq))
    parts.append(series("empty", [NAN], parts[0].index[0], parts[0].index.freq))
    return Panel(by_frequency(parts), {"a": int(rng.integers(1, 3))}, {"a": "Å"})


def test_vintages_come_back_exactly_in_whatever_order_they_went_in():
    rng = np.random.default_rng(0)
    written = [(JANUARY + timedelta(int(n)), random_panel(rng)) for n in rng.permutation(30)]
    for start in range(0, 30, 6):
        VintageStore().add("p", written[start : start + 6])
    history = VintageStore().history("p")
    assert list(history) == sorted(dict(written))
    for day, expected in written:
        assert_same(history[day], expected)


def test_what_was_known_on_a_date(store):
    store.add("p", [(MARCH, panel(1, 5, 3))])
    history = store.history("p")
    assert history.known_on(JANUARY - timedelta(1)) is None
    days = (JANUARY, MARCH - timedelta(1), MARCH, date.max)
    assert [history.known_on(day)["a"].iloc[1] for day in days] == [2, 2, 5, 5]


def test_nothing_is_stored_when_nothing_changed(store):
    before = files(store.root)
    assert store.add("p", [(FEBRUARY, panel(1, 2, -NAN))], [Reply("there", b"second")]) == []
    assert files(store.root) == before


def test_new_codes_are_a_change_and_so_is_a_return_to_old_values(store):
    later = [(FEBRUARY, panel(1, 2, codes={"a": 5})), (MARCH, panel(1, 2))]
    assert store.add("p", later) == [FEBRUARY, MARCH]
    assert [one.codes for one in store.history("p").values()] == [{}, {"a": 5}, {}]


def test_a_correction_supersedes_without_touching_a_file(store):
    before, opened = files(store.root), store.history("p")
    store.add("p", [(JANUARY, panel(1, 9))], [Reply("there", b"corrected")])
    assert before.items() < files(store.root).items()
    assert (numbers(opened), numbers(store.history("p"))) == ({JANUARY: [1, 2]}, {JANUARY: [1, 9]})
    assert [reply.body for reply in store.replies("p")] == [b"first", b"corrected"]


def test_a_batch_is_stored_whole_or_not_at_all(store):
    def broken():
        yield FEBRUARY, panel(3)
        raise SourceError("the next file is broken")

    with pytest.raises(SourceError):
        store.add("p", broken())
    assert list(store.history("p")) == [JANUARY]


def test_names_are_safe_on_any_file_system(store):
    names = ["P", "con", "../p", 'S&P: "500"?*', "x" * 300, "x" * 301, "ä"]
    for n, name in enumerate(names):
        store.add(name, [(JANUARY, panel(n))])
    assert [store.history(name)[JANUARY]["a"].iloc[0] for name in names] == list(range(7))
    for path in store.root.rglob("*.parquet"):
        assert len(str(path.relative_to(store.root))) < 100
        assert set(path.parent.name) <= set("abcdefghijklmnopqrstuvwxyz0123456789-")


def test_threads_and_workers_get_their_own_panels(store):
    store.add("p", [(FEBRUARY + timedelta(n), panel(1, 2, n)) for n in range(20)])
    history = pickle.loads(pickle.dumps(store.history("p")))

    def read_and_spoil(n):
        frame = history[FEBRUARY + timedelta(n % 20)].frames["M"]
        last = frame.iloc[-1, 0]
        frame.iloc[:, :] = -1
        return last

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(read_and_spoil, range(60))) == list(range(20)) * 3


@pytest.mark.parametrize(
    ("damage", "message"),
    [(lambda path: path.write_bytes(path.read_bytes()[:-1]), "checksum"), (Path.unlink, "missing")],
)
def test_a_damaged_segment_is_named_and_never_misread(store, damage, message):
    store.add("p", [(FEBRUARY, panel(1, 2, 3))])
    damage(next(store.root.rglob("000001-*")))
    with pytest.raises(SourceError, match=f"damaged.*{message}"):
        store.history("p")


@pytest.mark.parametrize("content", [b"rubbish", bz2.compress(b"other")], ids=["rubbish", "other"])
def test_a_damaged_reply_is_named(store, content):
    next(store.root.glob("raw/*")).write_bytes(content)
    with pytest.raises(SourceError, match="missing or damaged"):
        list(store.replies("p"))


@pytest.mark.parametrize(("marker", "message"), [('{"format": 2}', "Upgrade"), ("{", "Restore")])
def test_a_store_of_a_newer_or_unknown_format_is_refused_untouched(store, marker, message):
    (store.root / "format.json").write_text(marker)
    (store.root / "writing.lock").unlink(missing_ok=True)
    before = files(store.root)
    with pytest.raises(SourceError, match=message):
        VintageStore()
    with pytest.raises(SourceError, match=message):  # opened before the upgrade
        store.add("p", [(MARCH, panel(3))])
    assert files(store.root) == before


def test_a_store_written_in_format_1_still_opens_and_grows(tmp_path):
    """The files in format_1 stand for users' stores. Never write them again."""
    root = shutil.copytree(Path(__file__).with_name("format_1"), tmp_path / "store")
    store = VintageStore(root)
    first = Panel(
        by_frequency([series("a", [1, 2]), series("q", [10], "2019Q3", "Q")]), {"a": 5}, {"q": "Q"}
    )
    expected = {JANUARY: first, FEBRUARY: panel(1, NAN, 3), MARCH: panel(1, 2.5, 3, 4)}
    history = store.history("made up")
    assert list(history) == list(expected)
    for day in expected:
        assert_same(history[day], expected[day])
    assert list(store.replies("made up")) == [Reply("http://127.0.0.1/made-up", b"1,2")]
    assert store.add("made up", expected.items()) == []
    assert store.add("made up", [(date(2020, 4, 15), panel(0))]) == [date(2020, 4, 15)]


def writer(code):
    """Another process, which has this module's names."""
    program = f"import runpy; globals().update(runpy.run_path({__file__!r}))\n{code}"
    command = [sys.executable, "-c", program]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def write_some(first):
    for n in range(first, 24, 4):
        reply = Reply("there", str(n).encode())
        VintageStore().add("p", [(JANUARY + timedelta(n), panel(n, n))], [reply])
        VintageStore().add("same", [(JANUARY, panel(1))])


def test_concurrent_processes_and_threads_lose_nothing():
    others = [writer(f"print(flush=True); input(); write_some({first})") for first in (0, 1)]
    for other in others:
        other.stdout.readline()  # so that all start together
    with ThreadPoolExecutor(4) as pool:
        runs = [pool.submit(other.communicate, b"\n") for other in others]
        runs += [pool.submit(write_some, first) for first in (2, 3)]
        while not all(run.done() for run in runs):  # a reader needs no lock
            for day, values in numbers(VintageStore().history("p")).items():
                assert values == [(day - JANUARY).days] * 2
            wait(runs, timeout=0.2)
    assert [other.returncode for other in others] == [0, 0]
    store = VintageStore()
    assert numbers(store.history("p")) == {JANUARY + timedelta(n): [n, n] for n in range(24)}
    assert sorted(int(reply.body) for reply in store.replies("p")) == list(range(24))
    assert len(store.history("same").segments) == 1


def write_until_half_a_segment():
    sync = os.fsync

    def hang(descriptor):
        staged = VintageStore().root / "writing.tmp"
        if staged.exists() and staged.read_bytes().startswith(b"PAR1"):
            os.ftruncate(descriptor, staged.stat().st_size // 2)
            print("halfway", flush=True)
            input()
        sync(descriptor)

    os.fsync = hang
    VintageStore().add("p", [(FEBRUARY, panel(1, 2, 3))], [Reply("there", b"second")])


def test_a_writer_killed_in_mid_write_loses_nothing_and_blocks_nobody(store):
    with writer("write_until_half_a_segment()") as victim:
        assert victim.stdout.readline().strip() == b"halfway"
        victim.kill()
    assert (store.root / "writing.tmp").exists()
    assert numbers(store.history("p")) == {JANUARY: [1, 2]}
    store.add("p", [(FEBRUARY, panel(1, 2, 3))], [Reply("there", b"second")])
    assert numbers(store.history("p")) == {JANUARY: [1, 2], FEBRUARY: [1, 2, 3]}
    assert [reply.body for reply in store.replies("p")] == [b"first", b"second"]
    assert not (store.root / "writing.tmp").exists()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("replies", [[], [Reply("there", b"second")]], ids=["segment", "reply"])
def test_a_full_disk_loses_nothing(store, replies):
    before = files(store.root)
    (store.root / "writing.tmp").symlink_to("/dev/full")
    with pytest.raises(SourceError, match=r"No space left on device\. What it holds is unchanged"):
        store.add("p", [(FEBRUARY, panel(1, 2, 3))], replies)
    assert files(store.root) == before
    assert store.add("p", [(FEBRUARY, panel(1, 2, 3))], replies) == [FEBRUARY]


def test_a_home_that_cannot_be_a_folder_is_explained(home):
    home.write_text("a file")
    with pytest.raises(SourceError, match="set FACTORCAST_HOME"):
        VintageStore().add("p", [(JANUARY, panel(1))])
