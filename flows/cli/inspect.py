"""`factorcast inspect`."""

import csv as csv_module
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter

if TYPE_CHECKING:
    from factorcast.data_catalog.panel import Panel, Vintages
    from factorcast.data_catalog.readers import ReadOptions


@Parameter(name="*", group="Reading (detected unless given)")
@dataclass(frozen=True, kw_only=True)
class ReadFlags:
    """The keys of a catalog's `[[files]]` table, as flags.

    Parameters
    ----------
    sheet
        The one sheet of a workbook to read.
    encoding
        The encoding of a text file, such as cp1252.
    decimal
        The decimal mark.
    date_order
        Whether 1/2/2020 is in February (day-first) or in January (month-first).
    frequency
        The frequency of every series: daily, weekly, monthly, quarterly or annual.
    layout
        Whether periods run down or across, or each year has a line of its months (by-year).
    time_zone
        The zone whose days are meant by times in UTC, such as Europe/Berlin.
    short_rows
        Take a row with too few fields to lack its last values.
    missing
        A word or number that means "no value". May be repeated.
    ignore
        A sheet, column, row or series to leave out. May be repeated.
    """

    sheet: Annotated[str | None, Parameter(metavar="NAME")] = None
    encoding: Annotated[str | None, Parameter(metavar="NAME")] = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    frequency: Annotated[str | None, Parameter(metavar="NAME")] = None
    layout: Literal["down", "across", "by-year"] | None = None
    time_zone: Annotated[str | None, Parameter(metavar="NAME")] = None
    short_rows: Literal["pad"] | None = None
    missing: Annotated[tuple[str, ...], Parameter(metavar="MARK", allow_leading_hyphen=True)] = ()
    ignore: Annotated[tuple[str, ...], Parameter(metavar="NAME")] = ()

    def options(self) -> "ReadOptions":
        from factorcast.data_catalog.readers import ReadOptions
        from factorcast.data_catalog.schema import validate

        return validate(ReadOptions, asdict(self), "wrong option")


def inspect(file: Path, /, *, csv: bool = False, flags: ReadFlags | None = None) -> None:
    """Show how a data file is read.

    Example: factorcast inspect gdp.xlsx --sheet Quarterly

    Parameters
    ----------
    file
        A CSV, Excel, Parquet, PC-Axis or Stata file, or a folder or archive of dated vintages.
    csv
        Print only series,period,value: every value of the newest vintage, by series and period.
    """
    from factorcast.data_catalog.readers import read_path

    publications, reading = read_path(file, (flags or ReadFlags()).options())
    if csv:
        _print_values([each.panels[max(each.panels)] for each in publications])
        return
    print(f"File:    {file}")
    print(f"Format:  {reading.format}\nLayout:  {reading.layout}")
    for note in reading.notes:
        print(f"Note:    {note}")
    for publication in publications:
        _show(publication, reading.units)


def _show(publication: "Vintages", units: Mapping[str, str]) -> None:
    import pandas as pd

    from factorcast.data_catalog.panel import UNDATED
    from factorcast.flows.cli.terminal import show_table

    dates = list(publication.panels)
    dated = f"{len(dates)} vintages from {dates[0]} to {dates[-1]}; the newest is shown"
    if len(dates) == 1:
        dated = "no vintage date" if dates[0] == UNDATED else f"the vintage of {dates[0]}"
    table = pd.DataFrame(_summaries(publication.panels[dates[-1]], units))
    print(f"\n{publication.name}: {len(table)} series, {dated}")
    show_table(table, figure="{:.10g}".format)


def _summaries(panel: "Panel", units: Mapping[str, str]) -> Iterator[dict[str, object]]:
    from factorcast.data_catalog.frequency import frequency_of
    from factorcast.data_catalog.periods import period_labels

    for frame in panel.frames.values():
        for name in frame.columns:
            values = frame[name].dropna()
            first, last = period_labels(values.index[[0, -1]]) if len(values) else ("", "")
            yield {
                "series": name,
                "frequency": frequency_of(frame.index),
                "first": first,
                "last": last,
                "values": len(values),
                "gaps": (values.index[-1] - values.index[0]).n + 1 - len(values) if first else 0,
                "latest": values.iloc[-1] if first else None,
                "code": panel.codes.get(name, ""),
                "unit": units.get(name, ""),
                "title": panel.titles.get(name, ""),
            }


def _print_values(panels: Sequence["Panel"]) -> None:
    from factorcast.data_catalog.periods import period_labels

    series = [frame[name] for panel in panels for frame in panel.frames.values() for name in frame]
    writer = csv_module.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["series", "period", "value"])
    for one in sorted(series, key=lambda one: str(one.name).casefold()):
        values = one.dropna()
        rows = zip(period_labels(values.index), values.tolist(), strict=True)
        writer.writerows((one.name, period, value) for period, value in rows)
