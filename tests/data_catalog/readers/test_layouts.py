"""The same numbers, saved in the ways that people save them."""

import bz2
import gzip
import io
import lzma
import zipfile
from datetime import date

import pandas as pd
import pytest
import xlsxwriter
from tables import read, values_of, workbook

from factorcast.data_catalog.readers import ReadOptions, read_bytes
from factorcast.data_catalog.readers.content import read_data

CLEAN = "date,gdp,rate\n2019-11,1200.5,3.25\n2019-12,1210,\n2020-01,1190.75,-0.5\n"
EXPECTED = {
    "gdp": {"2019-11": 1200.5, "2019-12": 1210, "2020-01": 1190.75},
    "rate": {"2019-11": 3.25, "2020-01": -0.5},
}
HEAD, BODY = CLEAN.split("\n", 1)

SAME = {
    "clean": CLEAN,
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",\n", ",NA\n").replace(",", "   "),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'date,gdp,rate\n2019-11,"1200,5","3,25"\n2019-12,1210,\n'
    '2020-01,"1190,75","-0,5"',
    "thousands commas": 'date,gdp,rate\n2019-11,"1,200.5",3.25\n2019-12,"1,210",\n'
    '2020-01,"1,190.75",(0.5)',
    "thousands points": "date;gdp;rate\n2019-11;1.200,5;3,25\n2019-12;1.210;\n"
    "2020-01;1.190,75;-0,5",
    "thousands spaces": "date;gdp;rate\n2019-11;1\xa0200,5;3,25\n2019-12;1 210;..\n"
    "2020-01;1\u202f190,75;\u22120,5",
    "signs and flags": "date,gdp,rate\n2019-11,$1200.5,3.25%\n2019-12,1210*,:\n"
    "2020-01,1190.75 p,-0.5 %",
    "padding": " date , gdp ,rate\xa0\n 2019-11 , 1200.5 , 3.25\n2019-12,1210, \n"
    "2020-01,1190.75,-0.5",
    "title and footer": f"Key figures, 2020\n2020-02-14\n\n{CLEAN}\nSource: the office, 2020\n",
    "export details": f"Exported,2020-02-14,\nRows,3,\n{CLEAN}",
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "totals": CLEAN + "Total,3601.25,2.75\n",
    "units": f"{HEAD}\n,EUR,%\n{BODY}",
    "groups": f",Finland,\n{CLEAN}",
    "repeated headings": CLEAN.replace("2020-01", f"{HEAD}\n2020-01"),
    "a repeated row": CLEAN + "2019-11,1200.5,3.25\n",
    "unknown heading": CLEAN.replace("date", "Zeitraum"),
    "no heading": CLEAN.replace("date", ""),
    "any order": "rate,gdp,date\n-0.5,1190.75,2020-01\n3.25,1200.5,2019-11\n,1210,2019-12",
    "row numbers": ",date,gdp,rate\n0,2019-11,1200.5,3.25\n1,2019-12,1210,\n2,2020-01,1190.75,-0.5",
    "remarks": "date,gdp,rate,by\n2019-11,1200.5,3.25,JK\n2019-12,1210,,\n2020-01,1190.75,-0.5,AL",
    "serials": ",gdp,rate\n43770,1200.5,3.25\n43800,1210,\n43831,1190.75,-0.5",
    "year and month": "year,month,gdp,rate\n2019,11,1200.5,3.25\n2019,12,1210,\n"
    "2020,1,1190.75,-0.5",
    "year given once": ",,gdp,rate\n2019,Nov,1200.5,3.25\n,Dec,1210,\n2020,Jan,1190.75,-0.5",
    "year beside date": "year,ym,gdp,rate\n2019,2019m11,1200.5,3.25\n2019,2019m12,1210,\n"
    "2020,2020m1,1190.75,-0.5",
    "long": "series,period,value\ngdp,2019-11,1200.5\nrate,2019-11,3.25\ngdp,2019-12,1210\n"
    "gdp,2020-01,1190.75\nrate,2020-01,-0.5",
    "long, unknown headings": "aika,mikä,luku\n2019-11,gdp,1200.5\n2019-11,rate,3.25\n"
    "2019-12,gdp,1210\n2020-01,gdp,1190.75\n2020-01,rate,-0.5",
    "long, as Eurostat saves it": "DATAFLOW,LAST UPDATE,indic,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
    "E:1,14/02/20 23:00:00,gdp,FI,2019-11,1200.5,\nE:1,14/02/20 23:00:00,gdp,FI,2019-12,1210,e\n"
    "E:1,14/02/20 23:00:00,gdp,FI,2020-01,1190.75,p\nE:1,14/02/20 23:00:00,rate,FI,2019-11,3.25,\n"
    "E:1,14/02/20 23:00:00,rate,FI,2020-01,-0.5,p",
    "across": '"Key figures"\n,2019M11,2019M12,2020M01*\ngdp,1200.5,1210,1190.75\n'
    'rate,3.25,.,-0.5\n"Unit: %",,,\n',
    "across, with a total": "Item,Unit,Nov 2019,Dec 2019,Jan 2020,Total\n"
    "gdp,EUR,1200.5,1210,1190.75,3601.25\nrate,%,3.25,,-0.5,2.75",
    "across, years above months": ",2019,,2020\n,Nov,Dec,Jan\ngdp,1200.5,1210,1190.75\n"
    "rate,3.25,,-0.5",
    "across, names last": "2020-01,2019-12,2019-11,\n1190.75,1210,1200.5,gdp\n-0.5,,3.25,rate",
}


@pytest.mark.parametrize("form", SAME)
def test_text_gives_the_same_numbers(form):
    assert read(SAME[form]) == EXPECTED


@pytest.mark.parametrize("mark", [".", "..", "…", "-", "NA", "n/a", "#N/A", "NaN", "null", ":"])
def test_missing_marks(mark):
    assert read(CLEAN.replace("1210,", f"1210,{mark}")) == EXPECTED


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman", "cp850"],
)
def test_encodings(encoding):
    name = "työttömyys ja määrä"
    assert read(CLEAN.replace("rate", name).encode(encoding))[name] == EXPECTED["rate"]


def test_workbook_with_dates_and_numbers_as_text():
    rows = [
        ["Key figures"],
        [],
        [None, "Date", "gdp  ", "rate"],
        [None, date(2019, 11, 30), 1200.5, "3.25"],
        [None, date(2019, 12, 31), 1210, "#N/A"],
        [None, "2020-01-31", "1,190.75", -0.5],
    ]
    assert read(workbook(Notes=[["About this file"]], Data=rows)) == EXPECTED


def test_sheets_are_read_together_unless_one_is_chosen():
    book = workbook(
        Monthly=[["date", "ip"], ["2020-01", 1], ["2020-02", 2]],
        Quarterly=[["YEAR", "QUARTER", "gdp"], [2019, 4, 3], [2020, 1, 4]],
    )
    gdp = {"2019Q4": 3, "2020Q1": 4}
    assert read(book) == {"ip": {"2020-01": 1, "2020-02": 2}, "gdp": gdp}
    assert read(book, sheet="quarterly") == {"gdp": gdp}


@pytest.mark.parametrize("form", ["periods", "timestamps", "column", "long"])
def test_parquet(form):
    frame = pd.read_csv(io.StringIO(CLEAN))
    months = pd.PeriodIndex(frame["date"], freq="M").rename(None)
    frames = {
        "periods": frame[["gdp", "rate"]].set_axis(months),
        "timestamps": frame[["gdp", "rate"]].set_axis(months.to_timestamp().tz_localize("CET")),
        "column": frame,
        "long": frame.melt("date"),
    }
    assert read(frames[form].to_parquet()) == EXPECTED


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lzma.compress, lambda data: zipped({"data.csv": data})]
)
def test_packed_files(pack):
    assert read(pack(CLEAN.encode())) == EXPECTED


def test_a_workbook_with_macros():
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"strings_to_numbers": True}) as book:
        book.add_vba_project(io.BytesIO(b"macros"), is_stream=True)
        sheet = book.add_worksheet()
        for position, line in enumerate(CLEAN.splitlines()):
            sheet.write_row(position, 0, line.split(","))
    assert read(stream.getvalue()) == EXPECTED


def test_opendocument():
    def cell(text):
        if text[:1].isalpha():
            return f'office:value-type="string"><text:p>{text}</text:p>'
        if text.startswith("20"):
            return f'office:value-type="date" office:date-value="{text}-01">'
        return f'office:value-type="float" office:value="{text}">' if text else ">"

    rows = "".join(
        "<table:table-row>"
        + "".join(f"<table:table-cell {cell(text)}</table:table-cell>" for text in line.split(","))
        + "</table:table-row>"
        for line in CLEAN.splitlines()
    )
    # LibreOffice fills a sheet up with a million empty rows.
    rest = '<table:table-row table:number-rows-repeated="1048570">'
    rest += '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f'<table:table table:name="Data">{rows}{rest}</table:table>',
    }
    assert read(zipped(members)) == EXPECTED


def test_what_is_left_out_is_said_and_so_is_an_idle_ignore():
    rows = [["date", "a", "b"], ["2020-01", 1, 2], ["2020-02", 3, 4], ["2020-03"]]
    book = workbook(Data=rows, Chart=rows, Sheet3=[])
    reading = read_data(book, "book", ReadOptions(ignore=["chart", "B", "c"]))
    assert reading.panel.names == ["a"]
    assert reading.layout.endswith("such as '2020-02'")
    assert reading.notes == (
        "Left out sheet 'Chart', which `ignore` names.",
        "`ignore` names 'c', which is not in the file.",
    )


@pytest.mark.parametrize(
    ("row", "units", "titles"),
    [
        (",USD mn,2017 = 100", ["USD mn", "2017 = 100"], []),
        (",thousands,%", ["thousands", "%"], []),
        (",Real GDP,Policy rate", [], ["Real GDP", "Policy rate"]),
    ],
)
def test_an_unlabelled_row_under_the_names_holds_units_or_titles(row, units, titles):
    reading = read_data(f"{HEAD}\n{row}\n{BODY}".encode(), "data", ReadOptions())
    assert values_of(reading.panel) == EXPECTED
    assert ([*reading.units.values()], [*reading.panel.titles.values()]) == (units, titles)


@pytest.mark.parametrize(("heading", "mark"), [("DATE", "."), ("observation_date", "")])
def test_both_kinds_of_fred_download(heading, mark):
    text = f"{heading},UNRATE\n2025-09-01,4.4\n2025-10-01,{mark}\n2025-11-01,4.6\n"
    assert read(text) == {"UNRATE": {"2025-09": 4.4, "2025-11": 4.6}}


def test_each_column_has_its_own_frequency():
    days = pd.date_range("2020-01-01", "2020-12-31", name="date")
    frame = pd.DataFrame({"daily": 1.5}, index=days).assign(
        weekly=pd.Series(2.5, days[days.day_of_week == 5]),
        monthly=pd.Series(3.5, days[days.day == 1]),
        quarterly=pd.Series(4.5, days[days.is_quarter_end]),
    )
    frames = read_bytes(frame.to_csv().encode(), "mixed").frames
    assert {freq: (*found.columns, len(found)) for freq, found in frames.items()} == {
        "D": ("daily", 366),
        "W-SAT": ("weekly", 52),
        "M": ("monthly", 12),
        "Q-DEC": ("quarterly", 4),
    }


def test_long_file_with_two_frequencies():
    text = "series,period,value\nip,2020-01,1\nip,2020-02,2\ngdp,2019Q4,3\ngdp,2020Q1,4"
    assert read(text) == {"ip": {"2020-01": 1, "2020-02": 2}, "gdp": {"2019Q4": 3, "2020Q1": 4}}
    assert read(text, frequency="quarterly") == {"gdp": {"2019Q4": 3, "2020Q1": 4}}


@pytest.mark.parametrize(
    "text",
    [
        ",FI,,SE,\nyear,gdp,cpi,gdp,cpi\n2019,1,2,3,4\n2020,5,6,7,8",
        "country,year,gdp,cpi\nFI,2019,1,2\nFI,2020,5,6\nSE,2019,3,4\nSE,2020,7,8",
        "geo,item,year,value\nFI,gdp,2019,1\nFI,gdp,2020,5\nFI,cpi,2019,2\nFI,cpi,2020,6\n"
        "SE,gdp,2019,3\nSE,gdp,2020,7\nSE,cpi,2019,4\nSE,cpi,2020,8",
        "geo,what,2019,2020,2021\nFI,gdp,1,5,\nFI,cpi,2,6,\nSE,gdp,3,7,\nSE,cpi,4,8,",
    ],
)
def test_names_in_two_parts(text):
    found = {name: [*values.values()] for name, values in read(text).items()}
    assert found == {"FI gdp": [1, 5], "FI cpi": [2, 6], "SE gdp": [3, 7], "SE cpi": [4, 8]}


def test_series_named_by_numbers():
    text = "nace,period,value\n10,2020-01,1\n10,2020-02,2\n11,2020-01,3\n11,2020-02,4"
    assert read(text) == {"10": {"2020-01": 1, "2020-02": 2}, "11": {"2020-01": 3, "2020-02": 4}}


def test_an_empty_series_is_kept_and_a_missing_row_is_a_gap():
    panel = read_bytes(b"date,a,b\n2020-01,1,\n2020-02,2,\n2020-04,3,\n2020-05,,\n", "gaps")
    assert values_of(panel)["b"] == {}
    assert panel.frames["M"].index.equals(pd.period_range("2020-01", "2020-04", freq="M"))


def test_values_that_look_like_dates_stay_values():
    text = "x,y,when\n2001,43831,2020Q1\n2002,43862,2020Q2\n2003,43891,2020Q3"
    assert read(text)["x"] == {"2020Q1": 2001, "2020Q2": 2002, "2020Q3": 2003}
