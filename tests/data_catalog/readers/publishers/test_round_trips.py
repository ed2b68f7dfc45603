"""Random panels in every publisher's layout come back as they were, or are refused."""

import zlib

import numpy as np
import pandas as pd
import pytest

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.frequency import PANDAS_FREQ
from factorcast.data_catalog.panel import Panel
from factorcast.data_catalog.readers import ReadOptions, read_vintages
from tests.support.publisher_files import WRITERS
from tests.support.tables import values_of

FREQS = {freq[0]: freq for freq in PANDAS_FREQ.values()}
SIZES = {
    "years": lambda rng, shape: rng.integers(1900, 2030, shape).astype(float),
    "months": lambda rng, shape: rng.integers(201901, 201913, shape).astype(float),
    "thousandths": lambda rng, shape: rng.integers(1001, 9999, shape) / 1000,
    "tiny": lambda rng, shape: rng.integers(1, 999, shape) / 1e12,
    "huge": lambda rng, shape: rng.integers(10**13, 10**15, shape).astype(float),
    "signed": lambda rng, shape: rng.integers(-30, 30, shape) / 10,
}


def random_frame(rng, unit, size):
    length, count = int(rng.integers(8, 30)), int(rng.integers(1, 4))
    start = f"{rng.integers(1950, 2020)}-{rng.integers(1, 13):02d}-{rng.integers(1, 29):02d}"
    values = SIZES[size](rng, (length, count))
    values[4:][rng.random((length - 4, count)) < rng.choice([0, 0.3])] = np.nan
    values[: rng.integers(2), -1] = np.nan
    index = pd.period_range(start, periods=length, freq=FREQS[unit])
    return pd.DataFrame(values, index, [f"AB{number}" for number in range(1, count + 1)])


def newest(path, data, **options):
    path.write_bytes(data)
    panels = [each.panels[max(each.panels)] for each in read_vintages(path, ReadOptions(**options))]
    return {name: values for panel in panels for name, values in values_of(panel).items()}


def expected(frame, names):
    return values_of(Panel({"any": frame.iloc[:, : len(names)].set_axis(names, axis=1)}))


@pytest.mark.parametrize("layout", WRITERS)
def test_the_same_panel_comes_back(layout, tmp_path):
    write, units = WRITERS[layout]
    rng = np.random.default_rng(zlib.crc32(layout.encode()))
    trials = [(unit, size, titled) for unit in units for size in SIZES for titled in (False, True)]
    refusals = []
    for unit, size, titled in trials:
        frame = random_frame(rng, unit, size)
        data, names = write(frame, titled)
        try:
            found = newest(tmp_path / "download", data)
        except InputError as error:
            refusals.append(str(error))
            # 1.234 between semicolons may be a thousand times as much.
            assert "--decimal point" in refusals[-1]
            found = newest(tmp_path / "download", data, decimal="point")
        assert found == expected(frame, names), (unit, size, titled)
    assert len(refusals) <= len(trials) / 10, refusals


@pytest.mark.parametrize("layout", WRITERS)
def test_reading_options_apply(layout, tmp_path):
    write, _ = WRITERS[layout]
    index = pd.period_range("2019Q1", periods=6, freq="Q")
    frame = pd.DataFrame({"AB1": [1.5, 2, -999, 4, 5, 6], "AB2": 7.0}, index)
    data, names = write(frame, True)
    options = {"missing": "-999", "ignore": names[1:], "frequency": "quarterly"}
    found = newest(tmp_path / "download", data, **options)
    assert found == expected(frame.replace(-999, np.nan), names[:1])


@pytest.mark.parametrize("layout", WRITERS)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(layout, tmp_path):
    rng = np.random.default_rng(zlib.crc32(layout.encode()))
    data, _ = WRITERS[layout][0](random_frame(rng, "Q", "signed"), False)
    outcomes = []
    for cut in rng.integers(1, len(data), 12):
        for damaged in data[:cut], data[:cut] + data[cut + rng.integers(1, 30) :]:
            try:
                outcomes.append(bool(newest(tmp_path / "download", damaged)))
            except InputError as error:
                outcomes.append("download" in str(error))
    assert all(outcomes)
