"""pandas frames as data. They are read as the files that they would be saved as."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path, PurePath

import pandas as pd

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.panel import Vintages
from factorcast.data_catalog.periods import ZoneError, local_days, period_labels
from factorcast.data_catalog.readers.content import read_data
from factorcast.data_catalog.readers.options import ReadOptions
from factorcast.data_catalog.readers.reading import Reading
from factorcast.data_catalog.readers.vintages import file_vintages

Data = pd.DataFrame | pd.Series | str | PathLike[str]
AS_SAVED = ReadOptions(decimal="point", encoding="utf-8")


def sort_data(data: Data | Sequence[Data]) -> tuple[list[Path], dict[str, bytes]]:
    """The paths, and the frames as CSV under the names that messages give them."""
    paths, frames = [], {}
    given = data if isinstance(data, list | tuple) else [data]
    for place, each in enumerate(given, start=1):
        if isinstance(each, pd.DataFrame | pd.Series):
            frames[f"frame {place}"] = _saved(each, f"frame {place}")
        elif isinstance(each, str | PathLike):
            paths.append(Path(each).expanduser())
        else:
            raise InputError(
                f"Data must be pandas frames, series or paths, not {type(each).__name__}. "
                "Give one of those, or a list of them."
            )
    return paths, frames


def read_frame(saved: bytes, name: str) -> tuple[tuple[Vintages, ...], Reading]:
    reading = read_data(saved, name, AS_SAVED)
    return file_vintages(reading, PurePath(name)), reading


def frame_vintages(saved: bytes, name: str) -> tuple[Vintages, ...]:
    return read_frame(saved, name)[0]


def _saved(data: pd.DataFrame | pd.Series, name: str) -> bytes:
    if isinstance(data, pd.Series) and data.name is None:
        raise InputError(f"{name} is a series without a name. Give it one with .rename('NAME').")
    frame, index = pd.DataFrame(data), data.index
    if frame.empty:
        raise InputError(f"{name} is empty. Give it rows dated by period, and a column a series.")
    if isinstance(index, pd.PeriodIndex):
        fiscal = index.freqstr[0] in "QY" and not index.freqstr.endswith("DEC")
        frame.index = index.to_timestamp() if fiscal else pd.Index(period_labels(index))
    elif isinstance(index, pd.DatetimeIndex):
        try:
            frame.index = pd.Index(local_days(index.astype(str).tolist()))
        except ZoneError as error:
            raise InputError(
                f"{name}: {error} Use tz_convert with its own zone, or tz_localize(None) if the "
                "days are right."
            ) from error
    # Row numbers are no dates, though years are.
    numbered = pd.api.types.is_integer_dtype(index) and not (
        1800 < index.min() <= index.max() < 2200
    )
    return frame.rename_axis(str(index.name or "period")).to_csv(index=not numbered).encode()
