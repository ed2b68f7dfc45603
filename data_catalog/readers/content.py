"""From a file's bytes to a panel. A workbook's sheets are read together."""

from collections import Counter
from dataclasses import replace
from pathlib import PurePath

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.panel import UNDATED, Panel, Vintages, by_frequency
from factorcast.data_catalog.readers.files import MAX_SERIES, check_size
from factorcast.data_catalog.readers.formats import read_grids, unpack
from factorcast.data_catalog.readers.grid import Grid, NoTableError
from factorcast.data_catalog.readers.options import ReadOptions, setting
from factorcast.data_catalog.readers.publishers.australia import LAYOUTS, PAPERWORK
from factorcast.data_catalog.readers.publishers.known import read_known, read_own_format
from factorcast.data_catalog.readers.reading import Reading, idle_notes
from factorcast.data_catalog.readers.tables.general import read_table


def read_data(data: bytes, name: str, options: ReadOptions) -> Reading:
    """Read a file. The sheets of a workbook are read together, unless one is chosen."""
    data, name = unpack(data, name)
    if reading := read_own_format(data, name, options):
        return reading
    grids = read_grids(data, name, options)
    if len(grids) == 1:
        reading = read_known(grids[0], options) or read_table(grids[0], options)
    else:
        reading = _read_sheets(grids, name, options)
    cells = (cell for grid in grids for cell in (grid.sheet, *grid.cells.flat))
    return replace(reading, notes=(*reading.notes, *idle_notes(cells, options)))


def _read_sheets(grids: list[Grid], name: str, options: ReadOptions) -> Reading:
    readings: dict[str, Reading] = {}
    failures, notes = {}, []
    for grid in sorted(grids, key=lambda grid: bool(PAPERWORK.fullmatch(grid.sheet))):
        australian = any(reading.layout in LAYOUTS for reading in readings.values())
        if options.ignores(grid.sheet):
            notes.append(f"Left out {grid.format}, which `ignore` names.")
        elif australian and PAPERWORK.fullmatch(grid.sheet):
            notes.append(f"Left out {grid.format}, which describes the data.")
        elif grid.cells.size:
            try:
                readings[grid.sheet] = read_known(grid, options) or read_table(grid, options)
            except InputError as error:
                failures[grid.sheet] = error
                notes.append(f"Left out {grid.format}, which cannot be read as a table.")
    # Beside a sheet with transformation codes, a sheet that makes no table holds its workings.
    workings = any(reading.panel.codes for reading in readings.values())
    for sheet, failure in failures.items():
        if not workings and not isinstance(failure, NoTableError):
            raise InputError(f"{failure} To leave the sheet out, set {setting('ignore', sheet)}.")
    if not readings:
        nothing = NoTableError(f"{name} has only empty or ignored sheets. Check the file.")
        raise next(iter(failures.values()), nothing)
    in_order = {grid.sheet: readings[grid.sheet] for grid in grids if grid.sheet in readings}
    return _together(in_order, name, notes)


def _together(by_sheet: dict[str, Reading], name: str, notes: list[str]) -> Reading:
    uses = Counter(series for reading in by_sheet.values() for series in reading.panel.names)
    by_sheet = {
        sheet: one.by_id if one.by_id and any(uses[n] > 1 for n in one.panel.names) else one
        for sheet, one in by_sheet.items()
    }
    homes: dict[str, str] = {}
    for sheet, reading in by_sheet.items():
        for series in reading.panel.names:
            if (home := homes.setdefault(series, sheet)) != sheet:
                raise InputError(
                    f"{name}: '{series}' is in both sheet '{home}' and sheet '{sheet}'. Rename "
                    f"one, or leave a sheet out: {setting('ignore', sheet)}."
                )
    readings = list(by_sheet.values())
    check_size(name, len(homes), MAX_SERIES, "series")
    panels = [reading.panel for reading in readings]
    return replace(
        readings[0],
        panel=Panel(
            by_frequency(frame for panel in panels for frame in panel.frames.values()),
            {series: code for panel in panels for series, code in panel.codes.items()},
            {series: title for panel in panels for series, title in panel.titles.items()},
        ),
        format=", ".join(reading.format for reading in readings),
        layout="; ".join(dict.fromkeys(reading.layout for reading in readings)),
        notes=(*(note for reading in readings for note in reading.notes), *notes),
        units={series: unit for reading in readings for series, unit in reading.units.items()},
        vintages=_vintages(by_sheet, name),
    )


def _vintages(by_sheet: dict[str, Reading], name: str) -> tuple[Vintages, ...]:
    """Beside sheets that date their values, each other sheet is an undated publication."""
    if not any(reading.vintages for reading in by_sheet.values()):
        return ()
    return tuple(
        each
        for sheet, reading in by_sheet.items()
        for each in reading.vintages
        or [Vintages(f"{PurePath(name).name} {sheet}", {UNDATED: reading.panel})]
    )
