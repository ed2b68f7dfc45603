"""Reading forecasts made elsewhere: the SPF, GDPNow, the New York Fed's, or a user's own."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.periods import PeriodError, Stamps, read_stamps
from factorcast.data_catalog.readers import read_panel
from factorcast.data_catalog.readers.files import read_file
from factorcast.data_catalog.readers.formats import read_grids
from factorcast.data_catalog.readers.grid import Grid, Positions
from factorcast.data_catalog.readers.numbers import read_numbers
from factorcast.data_catalog.readers.options import DataFile
from factorcast.data_catalog.schema import choices

US_GDP = "GDPC1"
GDPNOW, GDPNOW_FINAL = "gdpnow", "gdpnow-final"
_ASCENDING = ("lower_90", "lower_68", "upper_68", "upper_90")

# The horizon of each column. The survey is taken in a quarter's second month, and drgdp2 is that
# quarter. FRED keeps GDPNow's last estimate of each quarter, made in the month after it.
_PUBLISHED = {
    "spf": {"drgdp2": 1, "drgdp3": 4, "drgdp4": 7, "drgdp5": 10, "drgdp6": 13},
    GDPNOW_FINAL: {"gdpnow": -1},
}
_SPF_DAY = 15  # the file has no dates, and the survey comes out in mid-month
_REQUIRED = ("as_of", "period", "forecast")
_GDPNOW_PATH = dict(zip(("date", "quarter", "total"), _REQUIRED, strict=True))
_QUARTER = re.compile(r"\d{4}:?q[1-4]")
_HEADING_ROWS = 30


@dataclass(frozen=True)
class Outside:
    """`rows` has as_of, period and forecast, and whichever of model, target and bounds it can.

    `compounded` marks growth at a compounded annual rate. Else the units are the target's.
    """

    name: str
    rows: pd.DataFrame
    compounded: bool = False


def read_outside(file: DataFile, horizons: Mapping[str, int]) -> Outside:
    """Read a file of forecasts. `horizons` names series that are dated by forecast period."""
    if horizons:
        return Outside(file.path.stem, _from_series(file, horizons, by_origin=False))
    for grid in read_grids(read_file(file.path), str(file.path), file):
        for row in range(min(len(grid.cells), _HEADING_ROWS)):
            headings = [grid.text(row, column).lower() for column in range(grid.cells.shape[1])]
            if "as_of" not in headings:
                headings = ["as_of" if name == "origin" else name for name in headings]
            if {*_GDPNOW_PATH, "inventories"} <= set(headings):
                rows = _from_table(grid, row, [_GDPNOW_PATH.get(h, h) for h in headings], file)
                return Outside(GDPNOW, rows.assign(target=US_GDP), compounded=True)
            if "forecast date" in headings and any(map(_QUARTER.fullmatch, headings)):
                rows = _from_quarters(grid, row, headings, file)
                return Outside("nyfed", rows.assign(target=US_GDP), compounded=True)
            if set(_REQUIRED) <= set(headings):
                return Outside(file.path.stem, _from_table(grid, row, headings, file))
            for name, columns in _PUBLISHED.items():
                if set(columns) <= set(headings):
                    rows = _from_series(file, columns, by_origin=name == "spf")
                    return Outside(name, rows.assign(target=US_GDP), compounded=True)
    raise InputError(
        f"{file.path} is not a file of forecasts. Give the SPF's medianGrowth.xlsx, GDPNow, the "
        "New York Fed's workbook, or a table with the columns origin, period and forecast. For "
        "series dated by forecast period, set `horizons` in a [competitors] table of the study."
    )


def _from_series(file: DataFile, horizons: Mapping[str, int], by_origin: bool) -> pd.DataFrame:
    """With `by_origin`, a row is dated by the period of the first series, for all of them."""
    panel = read_panel(file.path, file)
    names = {name.lower(): name for name in panel.names}
    parts = []
    for name, horizon in horizons.items():
        if name.lower() not in names:
            raise InputError(f"{file.path} has no series '{name}'. {choices(name, panel.names)}")
        values = panel[names[name.lower()]].dropna()
        dated = pd.PeriodIndex(values.index)
        origins = dated.asfreq("M", how="E") - (min(horizons.values()) if by_origin else horizon)
        periods = (origins + horizon).asfreq(dated.freqstr)
        days = (
            origins.astype(str) + f"-{_SPF_DAY}" if by_origin else origins.asfreq("D").astype(str)
        )
        columns = days, periods.astype(str), values.to_numpy()
        parts.append(pd.DataFrame(dict(zip(_REQUIRED, columns, strict=True))))
    return pd.concat(parts, ignore_index=True)


def _from_table(grid: Grid, heading_row: int, headings: list[str], file: DataFile) -> pd.DataFrame:
    numeric = {name: headings.index(name) for name in ("forecast", *_ASCENDING) if name in headings}
    values = _numbers(grid, heading_row, list(numeric.values()), file)
    rows = np.flatnonzero(~np.isnan(values[:, numeric["forecast"]]))
    if not len(rows):
        raise InputError(f"{grid.name} holds no forecast. Fill in its column `forecast`.")

    table = pd.DataFrame({name: values[rows, column] for name, column in numeric.items()})
    nested = table.reindex(columns=list(_ASCENDING))
    for row in rows[(nested < nested.cummax(axis=1)).any(axis=1)][:1]:
        raise InputError(
            f"{grid.name}, {grid.row(row)}: the bounds are out of order. They must rise from "
            "lower_90 through lower_68 and upper_68 to upper_90."
        )
    for name in {"model", "target"} & set(headings):
        table[name] = [grid.text(row, headings.index(name)) for row in rows.tolist()]
        for row in rows[table[name] == ""][:1]:
            raise grid.error(row, headings.index(name), f"the {name} is missing. Fill it in.")
    table["as_of"] = _days(grid, rows, headings.index("as_of"), file)
    stamps = _stamps(grid, rows, headings.index("period"), file, "DMQ")
    quarters, months = (stamps.periods(freq).astype(str) for freq in ("Q-DEC", "M"))
    table["period"] = np.where(stamps.units == "Q", quarters, months).tolist()
    return table


def _from_quarters(
    grid: Grid, heading_row: int, headings: list[str], file: DataFile
) -> pd.DataFrame:
    """The New York Fed's sheet, with a row for each day and a column for each quarter."""
    quarters = [column for column, name in enumerate(headings) if _QUARTER.fullmatch(name)]
    values = _numbers(grid, heading_row, quarters, file)
    rows, columns = np.nonzero(~np.isnan(values[:, quarters]))
    return pd.DataFrame(
        {
            "as_of": _days(grid, rows, headings.index("forecast date"), file),
            "period": [headings[quarters[column]].upper().replace(":", "") for column in columns],
            "forecast": values[:, quarters][rows, columns],
        }
    )


def _numbers(
    grid: Grid, heading_row: int, columns: list[int], file: DataFile
) -> NDArray[np.float64]:
    numbers = read_numbers(grid, np.arange(heading_row + 1, len(grid.cells)), columns, file)
    for row, column in np.argwhere(numbers.words)[:1]:
        raise grid.error(row, column, f"'{grid.text(row, column)}' is not a number. Mend it.")
    return numbers.values


def _days(grid: Grid, rows: Positions, column: int, file: DataFile) -> list[str]:
    """A forecast that is dated by a month counts from its last day."""
    stamps = _stamps(grid, rows, column, file, "DM")
    days, ends = stamps.periods("D").astype(str), stamps.periods("M").asfreq("D").astype(str)
    return list(np.where(stamps.units == "D", days, ends).tolist())


def _stamps(grid: Grid, rows: Positions, column: int, file: DataFile, allowed: str) -> Stamps:
    """Labels whose unit is among `allowed` (D, M, Q)."""
    try:
        stamps = read_stamps([grid.text(row, column) for row in rows], "monthly", file.date_order)
    except PeriodError as error:
        remedy = " Write dates as YYYY-MM-DD." * error.ambiguous
        raise grid.error(rows[error.position], column, f"{error}{remedy}") from error
    for row in rows[~np.isin(stamps.units, list(allowed))][:1]:
        example = "2023-11" + " or 2023Q4" * ("Q" in allowed)
        raise grid.error(row, column, f"'{grid.text(row, column)}' must be like {example}.")
    return stamps
