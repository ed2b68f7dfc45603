"""Stata's data sets. A variable's display format says what its numbers count from 1960."""

import io
import re
import struct
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.io.stata import StataReader

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.readers.files import MAX_CELLS, check_size
from factorcast.data_catalog.readers.formats import frame_grid
from factorcast.data_catalog.readers.options import ReadOptions, setting
from factorcast.data_catalog.readers.reading import Reading, idle_notes
from factorcast.data_catalog.readers.tables.general import read_table

# From the longest period to the shortest. A plain %d is the old spelling of %td.
_STEPS = "yhqmwdcC"
_FORMAT = re.compile(r"%-?(?:t([a-zC])|(d))")


def is_stata(data: bytes) -> bool:
    return re.match(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01[\x00\x01]", data) is not None


def read(data: bytes, name: str, options: ReadOptions) -> Reading:
    frame, formats, titles, labels = _load(data, name)
    check_size(name, frame.size, MAX_CELLS, "cells")
    steps = {
        variable: match[1] or match[2]
        for variable, shown in formats.items()
        if (match := _FORMAT.match(shown)) and not options.ignores(variable)
    }
    variables, notes = list(frame.columns), []
    for variable in frame.select_dtypes("float32"):  # as Stata shows them: 0.1, not 0.10000000149
        frame[variable] = frame[variable].to_numpy().astype(str).astype(float)
    if steps:
        time = max(steps, key=lambda v: (frame[v].nunique(), -_STEPS.find(steps[v])))
        notes += [f"Left out '{other}', which holds dates." for other in steps if other != time]
        notes += ["Stata's weeks are read as the ISO weeks of their numbers."] * (
            steps[time] == "w"
        )
        periods = _labels(frame[time], steps[time], name)
        frame = frame.drop(columns=list(steps))
        if periods.duplicated().any():  # a panel, whose members may be numbers with labels
            for variable in labels.keys() & set(frame):
                frame[variable] = frame[variable].astype(object).replace(labels[variable])
        frame.insert(0, "date", periods, allow_duplicates=True)
    grid = frame_grid(frame, name, "Stata")
    reading = read_table(grid, options)
    idle = idle_notes([*variables, *grid.cells.ravel().tolist()], options)
    titled = {series: titles[series] for series in reading.panel.names if titles.get(series)}
    panel = replace(reading.panel, titles=titled)
    return replace(reading, panel=panel, notes=(*notes, *reading.notes, *idle))


def _load(
    data: bytes, name: str
) -> tuple[pd.DataFrame, dict[str, str], dict[str, str], dict[str, dict[int, str]]]:
    """The values, and by variable its format, its label and the labels of its values."""
    try:
        with warnings.catch_warnings(), StataReader(io.BytesIO(data)) as opened:
            warnings.simplefilter("ignore", UnicodeWarning)  # Latin-1 text in a Unicode file
            reader: Any = opened  # whose methods the type stubs lack
            frame = reader.read(convert_dates=False, convert_categoricals=False)
            # pandas has no public way to ask for either list.
            formats, sets = (
                dict(zip(frame.columns, vars(reader)[key], strict=True))
                for key in ("_fmtlist", "_lbllist")
            )
            known = {str(key): dict(each.items()) for key, each in reader.value_labels().items()}
            labels = {variable: known[key] for variable, key in sets.items() if key in known}
            return frame, formats, dict(reader.variable_labels()), labels
    except (ValueError, struct.error, StopIteration, LookupError, OverflowError) as error:
        raise InputError(
            f"{name} is a damaged or empty Stata file: {error}. Save it again, or export it as CSV."
        ) from error


def _labels(counts: pd.Series, step: str, name: str) -> pd.Series:
    def label(count: float) -> str:
        if abs(count) > (1e13 if step in "cC" else 1e5):
            return f"{count:g} from 1960"
        if step in "dcC":
            return str(np.datetime64("1960-01-01") + int(count // (1 if step == "d" else 864e5)))
        year, part = divmod(int(count), {"y": 1, "q": 4, "m": 12, "w": 52}[step])
        return str(year) if step == "y" else f"{1960 + year}{step.upper()}{part + 1}"

    if step not in _STEPS or step == "h":
        raise InputError(
            f"{name}: '{counts.name}' has the format %t{step}, whose periods are not days, weeks, "
            "months, quarters or years. Add a variable of those, and set "
            f"{setting('ignore', str(counts.name))}."
        )
    return counts.map(label, na_action="ignore")
