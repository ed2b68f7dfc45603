"""Forms that real downloads take, with made-up values."""

import io
import zipfile

import pandas as pd
import pytest

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.readers import ReadOptions, read_path
from factorcast.data_catalog.readers.content import read_data

BIS = (
    "Time Series Search Export,Search term,,Downloaded at\n,,,2024-07-31 15:42 CEST\n\n"
    "DATAFLOW_ID:Dataflow ID,KEY:Timeseries Key,FREQ:Frequency,REF_AREA:Reference area,"
    "UNIT_TYPE:Unit type,Unit,Unit multiplier,TIME_PERIOD:Period,"
)
CREDIT = '"BIS,WS_X,2.0",Q.NO.770,Q:Quarterly,NO:Northland,770:Credit,Euro,Billions,'
BIS_FORMS = {
    "long": f"{BIS}OBS_PRE_BREAK:Pre-break value,OBS_VALUE:Value\n"
    f"{CREDIT}2020-03-31,9,1.5\n{CREDIT}2020-06-30,,2.5\n",
    "wide": f"{BIS}2020-03-31,2020-06-30\n{CREDIT},1.5,2.5\n",
    "bulk": "FREQ,Frequency,REF_AREA,Reference area,KIND,Kind,UNIT_MEASURE,Unit of measure,"
    "UNIT_MULT,Unit Multiplier,BREAKS,Series,2020,2020-Q1,2020-Q2\n"
    "Q,Quarterly,NO,Northland,770,Credit,EUR,Euro,9,Billions,,Q:NO:770,,1.5,2.5\n",
}
KEYED = (
    'AXIS_VERSION="2002";STUB="area","sex";HEADING="year";VALUES("year")="2019","2020";'
    'VALUES("area")="Far north","South";CODES("area")="N","S";VALUES("sex")="Men, all","Women";'
    'KEYS("area")=CODES;KEYS("sex")=VALUES;DATA=\n"S","Women",1 ".."\n"N","Men, all",3 4;'
)
MONTHS = "YEAR  JAN  FEB  MAR  APR  MAY  JUN  JUL  AUG  SEP  OCT  NOV  DEC"
YEARS = f"2019  {'  '.join(map(str, range(101, 113)))}"


def reading_of(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_data(data, "data", ReadOptions(**options))


def values(reading):
    panel = reading.panel
    return {n: {str(p): v for p, v in panel[n].dropna().items()} for n in panel.names}


@pytest.mark.parametrize("form", BIS_FORMS)
def test_the_bis_tables_give_keys_titles_and_units(form):
    reading, key = reading_of(BIS_FORMS[form]), "Q:NO:770" if form == "bulk" else "Q.NO.770"
    assert values(reading) == {key: {"2020Q1": 1.5, "2020Q2": 2.5}}
    assert reading.panel.titles == {key: "Northland, Credit"}
    assert reading.units == {key: "Euro, billions"}


@pytest.mark.parametrize("excel", [False, True])
def test_the_ecb_long_table_gives_each_key_its_frequency_and_title(excel):
    frame = pd.DataFrame(
        [
            ["2020-03-31", "2020Q1", 1.5, "XX.Q.N.1", "Output", 1],
            ["2020-06-30", "2020Q2", 2.5, "XX.Q.N.1", "Output", 1],
            ["2020-03-31", "2020Mar", 7.0, "XX.M.N.2", "Prices", 2],
        ],
        columns=["DATE", "TIME PERIOD", "OBS.VALUE", "SERIES KEY", "TITLE", "ITEM"],
    )
    content = frame.to_csv(index=False, sep=";", decimal=",")
    if excel:
        with pd.ExcelWriter(stream := io.BytesIO()) as book:
            frame[["SERIES KEY", "TITLE"]].to_excel(book, sheet_name="About", index=False)
            frame.to_excel(book, sheet_name="DATA(XX)", index=False)
        content = stream.getvalue()
    reading = reading_of(content)
    expected = {"XX.Q.N.1": {"2020Q1": 1.5, "2020Q2": 2.5}, "XX.M.N.2": {"2020-03": 7.0}}
    assert values(reading) == expected
    assert reading.panel.titles == {"XX.Q.N.1": "Output", "XX.M.N.2": "Prices"}


def test_pcaxis_rows_are_placed_by_their_keys():
    reading = reading_of(KEYED)
    assert {name: found for name, found in values(reading).items() if found} == {
        "Far north Men, all": {"2019": 3, "2020": 4},
        "South Women": {"2019": 1},
    }
    assert "does not list" in reading.notes[0]


@pytest.mark.parametrize("row", ['"N","Men, all",3', '"W","Women",3 4', '"S","Women",3 4'])
def test_a_damaged_keyed_row_is_refused(row):
    with pytest.raises(InputError, match="row 2 of DATA"):
        reading_of(KEYED.replace('"N","Men, all",3 4', row))


@pytest.mark.parametrize(
    "text",
    [
        f"SHOPS, TOTAL\n{MONTHS}\n{YEARS}\n2020  113\n\nSEASONAL FACTORS\n{MONTHS}\n2019  0.9\n",
        f"  Bureau of Labor Statistics\n\n SHOPS, TOTAL\n{MONTHS}  Avg.  Dec\n\n{YEARS}  106  2.1\n"
        "2020  113\n",
    ],
)
def test_a_printed_table_is_one_monthly_series(text):
    reading = reading_of(text)
    months = map(str, pd.period_range("2019-01", "2020-01", freq="M"))
    assert values(reading) == {"Value": dict(zip(months, range(101, 114), strict=True))}
    assert reading.panel.titles == {"Value": "SHOPS, TOTAL"}
    with pytest.raises(InputError, match="lacks months"):
        reading_of(text.replace("101  102  103  ", ""))


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Series Id:,AB1\n\nYear,Annual\n2019,1\n2020,2", "Annual"),
        ("Series Id:,AB1\n\nYear,Period,Value\n2019,A01,1\n2020,A01,2", "Value"),
        ("U.S. Census Bureau\nSales\n\nYear,Annual\n2019,1\n2020,2", "Annual"),
    ],
)
def test_a_lone_annual_series_keeps_the_heading_that_catalogs_know(text, name):
    assert values(reading_of(text)) == {name: {"2019": 1, "2020": 2}}


def test_a_misspelt_ignore_gets_a_note_in_any_format():
    frame = pd.DataFrame({"year": [2019, 2020, 2021], "jobs": 1.5, "pay": 2.5})
    frame.to_stata(stream := io.BytesIO(), write_index=False)
    for content, name in ((KEYED, "South Women"), (stream.getvalue(), "pay")):
        notes = reading_of(content, ignore=[name, "typo"]).notes
        idle = [note for note in notes if "not in the file" in note]
        assert idle == ["`ignore` names 'typo', which is not in the file."]


@pytest.mark.parametrize("packed", [False, True])
def test_several_tables_pass_on_their_units_unless_they_disagree(packed, tmp_path):
    census = "U.S. Census Bureau\nSales [{}]\n\nPeriod,Value\nJan-2020,1\nFeb-2020,2"
    files = {
        "credit_2020-09.csv": BIS_FORMS["long"],
        "bulk.csv": BIS_FORMS["bulk"],
        "sales.csv": census.format("Dollars"),
        "homes.csv": census.format("Units"),
    }
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        (tmp_path / "all").mkdir()
        for name, text in files.items():
            archive.writestr(name, text)
            (tmp_path / "all" / name).write_text(text)
    _, reading = read_path(tmp_path / ("all.zip" if packed else "all"), ReadOptions())
    assert reading.units == {"Q.NO.770": "Euro, billions", "Q:NO:770": "Euro, billions"}
