"""SDMX-CSV 1.0 and 2.0, as the ECB, Eurostat, the OECD, the BIS and others write it."""

import re
from dataclasses import dataclass, replace

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.panel import UNDATED, Panel, Vintages, by_frequency
from factorcast.data_catalog.readers.formats import read_grids
from factorcast.data_catalog.readers.grid import Grid
from factorcast.data_catalog.readers.options import DETECT, ReadOptions
from factorcast.data_catalog.readers.publishers.observations import read_layout
from factorcast.data_catalog.readers.publishers.releases import Validity, read_releases
from factorcast.data_catalog.readers.publishers.source import (
    Layout,
    Source,
    column_texts,
    group,
    row_texts,
    short_names,
    stated_frequency,
    whole_rows,
)
from factorcast.data_catalog.readers.reading import Reading

_SIGNS = {"DATAFLOW", "STRUCTURE", "KEY", "SERIES_KEY", "FREQ"}
_NO_DIMENSION = re.compile(
    r"|DATAFLOW|STRUCTURE(_ID|_NAME)?|ACTION|LAST UPDATE|(SERIES_|OBS_)?KEY|TIME_PERIOD"
    r"|VALID_(FROM|TO)|OBS_.*|Unnamed"
)
# Outside the standard, the BIS puts a series' attributes between its dimensions and the period.
_ATTRIBUTE = re.compile(r"UNIT_MULT|TIME_FORMAT|COLLECTION|COMPILATION|DECIMALS|TITLE.*|BREAKS")
_SUBJECT = re.compile(r"(series|variable|indicator|item|measure)(.?(id|code|name))?", re.I)
_TITLES = ("TITLE", "TITLE_TS", "TITLE_COMPL")
_UNITS = ("UNIT_MEASURE", "UNIT", "unit")
_POWERS = {"0": "", "3": "thousands", "6": "millions", "9": "billions", "12": "trillions"}


@dataclass(frozen=True)
class _Table:
    """`columns` has each component by its id. In `paired` files, its label is the next column."""

    grid: Grid
    columns: dict[str, int]
    paired: bool

    def code(self, row: int, component: str) -> str:
        text = self.grid.text(row, self.columns[component]) if component in self.columns else ""
        return self._parts(text)[0]

    def label(self, row: int, component: str) -> str:
        """The label, or the code where there is none."""
        if component not in self.columns:
            return ""
        column = self.columns[component]
        beside = self.paired and column + 1 < self.grid.cells.shape[1]
        label = self.grid.text(row, column + 1) if beside else ""
        return label or self._parts(self.grid.text(row, column))[1]

    def codes(self, rows: list[int], component: str) -> list[str]:
        texts = column_texts(self.grid, self.columns[component], rows)
        codes = {text: self._parts(text)[0] for text in set(texts)}
        return [codes[text] for text in texts]

    @staticmethod
    def _parts(text: str) -> tuple[str, str]:
        both = re.fullmatch(r"([A-Z\d_@$.-]+):(?!\d\d(?::|$)) ?(.*)", text)
        return (both[1], both[2]) if both else (text, text)

    @property
    def dimensions(self) -> list[str]:
        found, standard = [], not {"DATAFLOW", "STRUCTURE"}.isdisjoint(self.columns)
        for component, column in self.columns.items():
            if column > self.columns["OBS_VALUE"] or (
                _ATTRIBUTE.fullmatch(component) and not standard
            ):
                break
            if not _NO_DIMENSION.fullmatch(component):
                found.append(component)
        return found


def read(grid: Grid, options: ReadOptions) -> Reading | None:
    table = _recognise(grid)
    return _read(table, options, by_key=False) if table else None


def read_reply(data: bytes, name: str) -> tuple[Vintages, ...]:
    """Each series of a service's reply, named by its whole key.

    The key is the `KEY` column, which the ECB starts with the dataflow, or else the codes of the
    dimensions joined by dots. A series is under `UNDATED`, unless the reply has its history.
    """
    table = _recognise(read_grids(data, name, DETECT)[0])
    if table is None:
        raise InputError(f"{name} is not SDMX-CSV: it has no columns TIME_PERIOD and OBS_VALUE.")
    reading = _read(table, DETECT, by_key=True)
    panel = reading.panel

    def alone(key: str) -> Panel:
        title = {key: panel.titles[key]} if key in panel.titles else {}
        return Panel(by_frequency([panel[key].dropna()]), titles=title)

    return reading.vintages or tuple(Vintages(key, {UNDATED: alone(key)}) for key in panel.names)


def _recognise(grid: Grid) -> _Table | None:
    ids = [re.split(r"[:\[]", text)[0].strip() for text in row_texts(grid, 0)]
    if not {"TIME_PERIOD", "OBS_VALUE"} <= set(ids) or _SIGNS.isdisjoint(ids):
        return None
    time, value = ids.index("TIME_PERIOD"), ids.index("OBS_VALUE")
    after = ids[value + 1] if value + 1 < len(ids) else "OBS"
    paired = "STRUCTURE_NAME" in ids and value != time + 1 and not after.isupper()
    columns = {
        id_: i
        for i, id_ in enumerate(ids)
        if not paired or (i - time) % 2 == 0 or (id_ and _NO_DIMENSION.fullmatch(id_))
    }
    if any(i > max(time, value) and id_ != id_.upper() for id_, i in columns.items()):
        return None  # someone has added columns of their own
    return _Table(grid, columns, paired) if "OBS_VALUE" in columns else None


def _read(table: _Table, options: ReadOptions, by_key: bool) -> Reading:
    grid, columns = table.grid, table.columns
    # A row with neither period nor value holds attributes of a series or of the whole table.
    observed = (grid.cells[:, [columns["TIME_PERIOD"], columns["OBS_VALUE"]]] != "").any(axis=1)
    rows = [row for row in whole_rows(grid, 0) if observed[row]]
    actions = table.codes(rows, "ACTION") if "ACTION" in columns else [""] * len(rows)
    deleted = {row for row, action in zip(rows, actions, strict=True) if action[:1].upper() == "D"}
    since, until = (
        dict(zip(rows, column_texts(grid, columns[id_], rows), strict=True))
        if id_ in columns and not options.ignores(id_)
        else {}
        for id_ in ("VALID_FROM", "VALID_TO")
    )
    cells = grid.cells.copy()
    cells[sorted(deleted), columns["OBS_VALUE"]] = ""
    grid = replace(grid, cells=cells)
    if not any(since.values()):
        sources = _sources(table, [row for row in rows if row not in deleted], options, by_key)
        notes = [f"Left out {len(deleted)} of the rows, whose ACTION is to delete."] * bool(deleted)
        return read_layout(grid, Layout("SDMX-CSV", sources, notes=notes), options)
    for row in deleted:  # the ECB dates a deletion by VALID_TO
        since[row] = until.pop(row, "") or since[row]
    layout = Layout("SDMX-CSV with its history", _sources(table, rows, options, by_key))
    return read_releases(grid, layout, Validity(since, until), options)


def _sources(table: _Table, rows: list[int], options: ReadOptions, by_key: bool) -> list[Source]:
    stated = [id_ for id_ in ("KEY", "SERIES_KEY") if id_ in table.columns][:1]
    parts = [table.codes(rows, id_) for id_ in stated or table.dimensions]
    keys = [".".join(codes) for codes in zip(*parts, strict=True)] or ["OBS_VALUE"] * len(rows)
    series = group(keys)
    lasts = [rows[at[-1]] for at in series.values()]
    named = by_key or (stated == ["KEY"] and not options.ignores("KEY")) or not parts or not rows
    names = list(series) if named else _names(table, lasts, list(series), options)
    periods = table.codes(rows, "TIME_PERIOD")
    return [
        Source(
            name,
            [periods[i] for i in at],
            [rows[i] for i in at],
            table.columns["OBS_VALUE"],
            _title(table, last, key, name),
            _unit(table, last),
            stated_frequency(table.code(last, "FREQ") or table.code(last, "freq")),
        )
        for name, last, (key, at) in zip(names, lasts, series.items(), strict=True)
        if not options.ignores(key)
    ]


def _names(table: _Table, rows: list[int], keys: list[str], options: ReadOptions) -> list[str]:
    """As in any long table: what is measured, and what else tells the series apart."""
    grid = table.grid
    columns = [table.columns[id_] for id_ in table.dimensions if not options.ignores(id_)]
    subjects = [column for column in columns if _SUBJECT.fullmatch(grid.text(0, column))]
    parts = {column: column_texts(grid, column, rows) for column in [*subjects, *columns]}
    names = short_names(parts, subjects[:1]) if parts else [""] * len(keys)
    if names == [""]:
        return [grid.text(0, table.columns["OBS_VALUE"])]
    return names if len(set(names)) == len(keys) else keys


def _title(table: _Table, row: int, key: str, name: str) -> str:
    stated = (table.grid.text(row, table.columns[id_]) for id_ in _TITLES if id_ in table.columns)
    labels = [table.label(row, id_) for id_ in table.dimensions]
    if labels == [table.code(row, id_) for id_ in table.dimensions]:
        labels = [key] * (key != name)
    return next(filter(None, stated), ", ".join(x for x in labels if x != "Not applicable"))


def _unit(table: _Table, row: int) -> str:
    """The values stay as they are written, so their power of ten belongs to the unit."""
    unit = next(filter(None, (table.label(row, id_) for id_ in _UNITS)), "")
    power = table.code(row, "UNIT_MULT")
    scale = _POWERS.get(power, f"times 1e{power}" if power.lstrip("-").isdigit() else power.lower())
    return ", ".join(filter(None, (unit, "" if scale == "units" else scale)))
