"""Made-up series, written in each publisher's layout.

A writer takes a frame on a PeriodIndex, with columns named like AB1, and whether to add titles.
It returns the file's bytes and what the reader should call each column.
"""

import csv
import io
import zipfile
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd

from tests.support.tables import workbook

WORDS = {"D": "Daily", "W": "Weekly", "M": "Monthly", "Q": "Quarterly", "Y": "Annual"}
# By layout, its writer and the frequencies that it has.
WRITERS = {}


def layout(frequencies):
    def register(write):
        WRITERS[write.__name__] = write, frequencies
        return write

    return register


def unit_of(frame):
    return frame.index.freqstr[0]


def code_of(frame):
    return unit_of(frame).replace("Y", "A")


def labels(frame, **forms):
    """By the strftime form of the frame's frequency. Others are years, ISO weeks or ISO days."""
    unit = unit_of(frame)
    if unit == "W" and unit not in forms:
        return list(frame.index.end_time.strftime("%G-W%V"))
    return list(frame.index.strftime(forms.get(unit, "%Y" if unit == "Y" else "%Y-%m-%d")))


def shown(value, missing=""):
    return missing if np.isnan(value) else np.format_float_positional(value, trim="-")


def cell(value):
    return None if np.isnan(value) else value


def text(rows, separator=",", quoting=csv.QUOTE_MINIMAL):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator, quoting=quoting).writerows(rows)
    return stream.getvalue().encode()


def observations(frame, periods):
    for name in frame:
        for period, value in zip(periods, frame[name], strict=True):
            yield name, period, value


def down(frame, periods, form=shown):
    return [[p, *map(form, row)] for p, row in zip(periods, frame.to_numpy(), strict=True)]


def same(frame):
    return list(frame.columns)


def titles(frame):
    return [f"Output of {name}, 2015 prices" for name in frame]


@layout("DWMQY")
def sdmx_ecb(frame, titled):
    code, periods = code_of(frame), labels(frame, M="%Y-%m", Q="%Y-Q%q")
    rows = [["KEY", "FREQ", "ITEM", "TIME_PERIOD", "OBS_VALUE", "OBS_STATUS", "TITLE", "UNIT_MULT"]]
    for name, period, value in observations(frame, periods):
        title = f"Output, {name}" * titled
        key = f"X.{code}.{name}"
        rows.append([key, code, name, period, shown(value, "NaN"), "AEP"[len(rows) % 3], title, 6])
    return text(rows), [f"X.{code}.{name}" for name in frame]


@layout("DWMQY")
def sdmx_oecd(frame, titled):
    ids = ["FREQ", "MEASURE", "TIME_PERIOD", "OBS_VALUE", "BASE_PER"]
    names = ["Frequency", "Measure", "Time period", "Observation value", "Base period"]

    def paired(start, codes, words):
        pairs = [text for pair in zip(codes, words, strict=True) for text in pair]
        return [*start, *pairs] if titled else [*start[:2], start[3], *codes]

    rows = [paired(["STRUCTURE", "STRUCTURE_ID", "STRUCTURE_NAME", "ACTION"], ids, names)]
    for name, period, value in observations(frame, labels(frame, M="%Y-%m", Q="%Y-Q%q")):
        codes = [code_of(frame), name, period, shown(value), "2015"]
        words = [WORDS[unit_of(frame)], f"Output; {name}", "", "", ""]
        rows.append(paired(["DATAFLOW", "A:B(1.0)", "Accounts", "I"], codes, words))
    return text([rows[0], *rows[:0:-1]], "," if len(frame) % 2 else ";"), same(frame)


@layout("DWMQY")
def ecb_portal(frame, titled):
    keys = [f"Output (X.{code_of(frame)}.{name})" if titled else name for name in frame]
    periods = labels(frame, D="%d %b %Y", M="%Y%b", Q="%YQ%q")
    rows = [["DATE", "TIME PERIOD", *keys]]
    for day, row in zip(frame.index.end_time, down(frame, periods), strict=True):
        while not row[-1]:
            row.pop()
        rows.append([f"{day:%Y-%m-%d}", *row])
    return text(rows, quoting=csv.QUOTE_ALL), keys


@layout("DWMQY")
def ecb_warehouse(frame, titled):
    keys = [f"X.{code_of(frame)}.{name}" for name in frame]
    rows = [["Data Source in SDW: null"], ["", *keys], *[["", *titles(frame)]] * titled]
    rows += [["Collection:", *["End of period (E)"] * len(keys)]]
    rows += [["Period\\Unit:", *["[Euro ]"] * len(keys)], [*[""] * (len(keys) + 1), "obs. status"]]
    body = down(frame, labels(frame, M="%Y%b", Q="%YQ%q"), lambda value: shown(value, "-"))
    return text(rows + [[*row, "Normal value (A)"] for row in reversed(body)]), keys


@layout("DWMQY")
def eurostat_tsv(frame, titled):
    flags = ["", "p", "bep", "e", "@C", "d|N"] if titled else [""]
    periods = labels(frame, M="%Y-%m", Q="%Y-Q%q")
    keys = [f"{code_of(frame)},PC,{name}" for name in frame]
    rows = [["freq,unit,geo\\TIME_PERIOD", *(f"{period} " for period in periods)]]
    for key, name in zip(keys, frame, strict=True):
        values = enumerate(frame[name])
        rows.append([key, *(f"{shown(v, ':')} {flags[i % len(flags)]}" for i, v in values)])
    return text(rows, "\t"), keys


@layout("DWMQY")
def statcan_whole(frame, titled):
    headings = "REF_DATE GEO DGUID Industry UOM SCALAR_FACTOR VECTOR COORDINATE VALUE SYMBOL"
    starts = frame.index.start_time.strftime("%Y-%m")
    periods = starts if unit_of(frame) in "MQ" else labels(frame, W="%Y-%m-%d")
    rows = [headings.split()]
    for name, period, value in observations(frame, periods):
        about = ["Canada", "2016A0001", name, "Dollars", "millions ", f"v{name[2:]}", "1.1"]
        rows.append([period, *about, shown(value), ""])
    names = same(frame) if frame.shape[1] > 1 else [f"v{frame.columns[0][2:]}"]
    data = b"\xef\xbb\xbf" + text(rows, quoting=csv.QUOTE_ALL)
    if not titled:
        return data, names
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("36100434.csv", data)
        archive.writestr("36100434_MetaData.csv", "Cube Title,Start,Dimensions\nOutput,2020-01,2\n")
    return stream.getvalue(), names


def displayed(rows, titled):
    top = [["Output by industry 1 2"], ["Frequency: Monthly"], ["Table: 36-10-0434-01"], [""], []]
    footer = [[], ["Symbol legend:"], ["E", "use with caution"], [], ["Footnotes:"], ["1", "2017"]]
    return text(top + rows + footer * titled)


def grouped(value):
    whole, point, fraction = shown(abs(value)).partition(".")
    return ".." if np.isnan(value) else f"{'-' * (value < 0)}{int(whole):,}{point}{fraction}E"


@layout("DMQY")
def statcan_across(frame, titled):
    periods = labels(frame, D="%B %d, %Y", M="%B %Y", Q="Q%q %Y")
    rows = [["Geography", "Canada"], ["Industry 3", *periods], ["", "2002=100"]]
    rows += [[name, *(grouped(value) for value in frame[name].tolist())] for name in frame]
    return displayed(rows, titled), same(frame)


@layout("DMQY")
def statcan_down(frame, titled):
    periods = labels(frame, D="%B %d, %Y", M="%B %Y", Q="Q%q %Y")
    rows = [["Geography", "Canada"], ["Reference period", *frame], ["", "Dollars"]]
    return displayed(rows + down(frame, periods, lambda v: grouped(float(v))), titled), same(frame)


def bls_rows(frame, name):
    """Year, code and value, with means of years and halves that are no part of the series."""
    unit = unit_of(frame)
    for period, value in frame[name].items():
        number = {"M": period.month, "Q": period.quarter, "Y": 1}[unit]
        yield period.year, f"{code_of(frame)}{number:02d}", value
        if (unit, number) in (("M", 12), ("Q", 4)):
            yield period.year, f"{unit}{number + 1:02d}", 1999.0
            yield period.year, "S02", 2001.0


@layout("MQY")
def bls_flat(frame, titled):
    rows = [["series_id        ", "year", "period", "       value", "footnote_codes"]]
    for name in frame:
        for year, code, value in bls_rows(frame, name):
            rows.append([f"{name:17}", year, code, f"{shown(value, '-'):>12}", "P" * titled])
    return text(rows, "\t"), same(frame)


@layout("MQY")
def bls_viewer(frame, titled):
    rows = [["Series ID", "Year", "Period", *["Label"] * titled, "Value"]]
    for name in frame:
        for year, code, value in bls_rows(frame, name):
            rows.append([name, year, code, *[year] * titled, f"{shown(value, '-')}(P)"])
    return text(rows), same(frame)


def by_year(frame, name, quarter):
    unit, values = unit_of(frame), frame[name]
    months = list(pd.period_range("2000-01", "2000-12", freq="M").strftime("%b"))
    parts = {"M": months, "Q": [f"{quarter}{n}" for n in range(1, 5)], "Y": []}[unit]
    yield ["Year", *parts, "Annual", *["HALF1", "HALF2"] * (unit == "M")]
    for year in sorted(set(frame.index.year)):
        periods = pd.period_range(f"{year}-01", f"{year}-12", freq=frame.index.freq)
        means = {"M": [2000, 2001, 2002], "Q": [2000], "Y": []}[unit]
        yield [year, *map(cell, values.reindex(periods)), *means]


@layout("MQY")
def bls_report(frame, titled):
    sheets = {}
    for name in frame:
        about = [["Series Title:", f"Output of {name}"], ["Base Period:", "1982-84=100"]] * titled
        top = [["Prices"], ["Original Data Value"], [], ["Series Id:", name], *about, []]
        sheets[name] = [*top, *by_year(frame, name, "Qtr")]
    lone = unit_of(frame) == "Y" and frame.shape[1] == 1
    return workbook(**sheets), ["Annual"] if lone else same(frame)


@layout("MQY")
def bls_across(frame, titled):
    periods = labels(frame, M="%b\n%Y", Q="Qtr%q\n%Y", Y="Annual\n%Y")
    means = ["Annual\n1999"] * (unit_of(frame) != "Y")
    rows = [*[["Prices"], ["Years:", "1999 to 2020"], []] * titled, ["Series ID", *periods, *means]]
    rows += [[name, *map(cell, frame[name]), *[1999] * len(means)] for name in frame]
    return workbook(Data=rows), same(frame)


def census_top(titled):
    about = [["44X72: Retail Trade: U.S. Total"], ["Sales - Monthly [Millions of Dollars]"]]
    return [
        ["U.S. Census Bureau"],
        ["Source: Sales"],
        *about * titled,
        ["Period: 1992 to 2020"],
        [],
    ]


@layout("MQY")
def census_series(frame, titled):
    body = down(frame.iloc[:, :1], labels(frame, M="%b-%Y", Q="Q%q-%Y"), lambda v: shown(v, "(S)"))
    return text([*census_top(titled), ["Period", "Value"], *body]), ["Value"]


@layout("MQY")
def census_years(frame, titled):
    rows = [*census_top(titled), *by_year(frame, frame.columns[0], "Q")]
    return workbook(CIDR=rows), ["Annual" if unit_of(frame) == "Y" else "Value"]


@layout("MQY")
def census_data_set(frame, titled):
    rows = [["CATEGORIES"], ["cat_idx", "cat_code", "cat_desc"]]
    rows += [[i, name, "Shops" * titled] for i, name in enumerate(frame, 1)]
    rows += [[], ["DATA TYPES"], ["dt_idx", "dt_code", "dt_desc", "dt_unit"], [1, "SM", "", "MLN$"]]
    rows += [[], ["TIME PERIODS"], ["per_idx", "per_name"]]
    rows += [*enumerate(labels(frame, M="%b-%Y", Q="Q%q-%Y"), 1), [], ["DATA"]]
    rows += [["per_idx", "cat_idx", "dt_idx", "et_idx", "is_adj", "val"]]
    for name, period, value in observations(frame, range(1, len(frame) + 1)):
        rows.append([period, same(frame).index(name) + 1, 1, 0, 1, shown(value, "(NA)")])
    return text(rows), [f"{name} SM SA" for name in frame]


@layout("MQY")
def abs_workbook(frame, titled):
    count, word = frame.shape[1], {"M": "Month", "Q": "Quarter", "Y": "Annual"}[unit_of(frame)]
    days = [day.date() for day in frame.index.asfreq("M").start_time]
    index = [["Data Item Description", "Series ID", "Series Start", "No. Obs."]]
    index += [["Output ;", name, days[i % len(days)], 40] for i, name in enumerate(frame)]
    rows = [[None, *(f"Output ;  {name} ;" * titled for name in frame)]]
    about = {"Unit": "$ Millions", "Frequency": word, "Series Start": days[0], "No. Obs": 2000}
    rows += [[label, *[value] * count] for label, value in about.items()]
    rows += [["Series ID", *frame], *down(frame, days, cell)]
    return workbook(Index=index, Data1=rows, Inquiries=[["Call us"]]), same(frame)


def rba_top(frame, titled):
    about = {
        "Frequency": WORDS[unit_of(frame)],
        "Units": "Per cent",
        "Publication date": "1-Feb-21",
    }
    rows = [["G1 CONSUMER PRICE INFLATION"], ["Title", *(t * titled for t in titles(frame))]]
    rows += [[label, *[value] * frame.shape[1]] for label, value in about.items()]
    return [*rows, [], ["Series ID", *frame]]


@layout("DWMQY")
def rba_csv(frame, titled):
    days = frame.index.end_time.strftime("%d/%m/%Y" if unit_of(frame) in "MQY" else "%d-%b-%Y")
    rows = [row if any(row[1:]) else row[:1] for row in down(frame, days)]
    return text([*rba_top(frame, titled), *rows, [], [""]]), same(frame)


@layout("DWMQY")
def rba_workbook(frame, titled):
    rows = rba_top(frame, titled) + down(frame, frame.index.end_time.date, cell)
    breaks = [["Date", "Size"], [frame.index[0].start_time.date(), 3.5]]
    return workbook(**{"Data": rows, "Notes": [["See"]], "Series breaks": breaks}), same(frame)


@layout("MQY")
def ons(frame, titled):
    count = frame.shape[1]
    rows = [["Title", *(title * titled for title in titles(frame))], ["CDID", *frame]]
    about = {"PreUnit": "£", "Unit": "m", "Release date": "22-04-2021", "Important notes": ""}
    rows += [[label, *[value] * count] for label, value in about.items()]
    for year in sorted(set(frame.index.year)):
        longer = {"M": [f"{year}", f"{year} Q1"], "Q": [f"{year}"], "Y": []}[unit_of(frame)]
        rows += [[label, *[1999] * count] for label in longer]
    periods = [label.upper() for label in labels(frame, M="%Y %b", Q="%Y Q%q")]
    return text(rows + down(frame, periods), quoting=csv.QUOTE_ALL), same(frame)


@layout("WMQY")
def pcaxis(frame, titled):
    """With titles, it is in two languages, and time is the slowest variable."""

    def quoted(texts):
        return ",\n".join(f'"{text}"' for text in texts)

    periods = [label.replace("-", "") for label in labels(frame, M="%Y%m", Q="%Y%q")]
    periods = [label.replace("W", "") for label in periods]
    names = [f"Määrä; {name}" for name in frame]
    variables = ["Aika", "Tiedot"] if titled else ["Tiedot", "Aika"]
    lines = ['CHARSET="ANSI"', 'CONTENTS="Työ"', 'CONTVARIABLE="Tiedot"', 'UNITS="kpl"']
    lines += [f'STUB="{variables[0]}"', f'HEADING="{variables[1]}"']
    lines += [f'VALUES("Tiedot")={quoted(names)}', f'VALUES("Aika")={quoted(periods)}']
    lines += [f'TIMEVAL("Aika")=TLIST({code_of(frame)}1),{quoted(periods)}']
    lines += ['STUB[en]="Time"', 'VALUES[en]("Tiedot")="Other"', 'NOTE="DATA=1;"\n"2"'] * titled
    table = frame.to_numpy() if titled else frame.to_numpy().T
    lines += ["DATA=\n" + "\n".join(" ".join(shown(v, '".."') for v in row) for row in table)]
    return ";\r\n".join([*lines, ""]).encode("cp1252"), names


@layout("DMQY")
def stata(frame, titled):
    stream, table = io.BytesIO(), frame.reset_index(drop=True).assign(t=frame.index.start_time)
    table.to_stata(
        stream,
        write_index=False,
        convert_dates={"t": f"t{unit_of(frame).lower()}"},
        variable_labels=dict(zip(frame, titles(frame), strict=True)) if titled else None,
        version=118 if titled else 114,
    )
    return stream.getvalue(), same(frame)


@layout("DWMQY")
def xml_2003(frame, titled):
    def written(row):
        return "".join(
            f'<Cell ss:Index="{i}"><Data ss:Type="{"String" if isinstance(v, str) else "Number"}">'
            f"{escape(str(v))}</Data></Cell>"
            for i, v in enumerate(row, 1)
            if v is not None
        )

    rows = [*[["Output & prices"], []] * titled, ["date", *frame]]
    rows += down(frame, labels(frame, M="%Y-%m", Q="%Y-Q%q"), cell)
    body = "".join(f'<Row ss:Index="{i}">{written(r)}</Row>' for i, r in enumerate(rows, 1) if r)
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    book = f'<?xml version="1.0"?><Workbook xmlns="{space}" xmlns:ss="{space}">'
    book += f'<Worksheet ss:Name="Data"><Table>{body}</Table></Worksheet></Workbook>'
    return book.encode(), same(frame)


@layout("DWMQY")
def fredr(frame, titled):
    """Each value is a revision of an earlier one."""
    days = frame.index.end_time if unit_of(frame) == "W" else frame.index.start_time
    rows = [["date", "series_id", "value", "realtime_start", "realtime_end"]]
    for name, day, value in observations(frame, days.strftime("%Y-%m-%d")):
        rows.append([day, name, 1 if np.isfinite(value) else "NA", "2090-01-05", "2090-02-04"])
        rows.append([day, name, shown(value, "NA"), "2090-02-05", "9999-12-31"])
    return text(rows if titled else [row[:4] for row in rows]), same(frame)


@layout("MQ")
def philadelphia(frame, titled):
    """Three vintages of the first series, by quarter or by month."""
    periods = labels(frame, M="%Y:%m", Q="%Y:Q%q")
    names = [f"rcon59{'Q' if titled else 'M'}{number}" for number in (1, 2, 3)]
    values = frame.iloc[:, 0]
    vintages = pd.concat([values + 2, values + 1, values], axis=1)
    rows = down(vintages, periods, lambda value: "#N/A" if np.isnan(value) else value)
    return workbook(rcon=[["DATE", *names], *rows]), ["rcon"]
