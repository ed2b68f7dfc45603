"""SDMX-CSV in the forms that the services write."""

from datetime import date

import pytest

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.panel import UNDATED
from factorcast.data_catalog.readers import ReadOptions, read_vintages
from factorcast.data_catalog.readers.content import read_data
from factorcast.data_catalog.readers.publishers.sdmx import read_reply
from tests.support.tables import read, values_of, workbook

ECB = """KEY,FREQ,AREA,TIME_PERIOD,OBS_VALUE,OBS_STATUS,TITLE,UNIT,UNIT_MULT
X.M.FI,M,FI,2020-01,1.5,A,"Loans, north",EUR,6
X.M.FI,M,FI,2020-02,NaN,M,"Loans, north",EUR,6
X.M.FI,M,FI,2020-03,2020,P,"Loans, north",EUR,6
X.Q.FI,Q,FI,2020-Q1,7,A,Output,EUR,0
X.H.FI,H,FI,2020-S1,8,A,Survey,PC,0
"""
FORMS = {
    "1.0": "DATAFLOW,FREQ,AREA,TIME_PERIOD,OBS_VALUE,UNIT_MULT\n"
    "A:B(1.0),M,FI,2020-01,1.5,3\nA:B(1.0),M,SE,2020-01,2.5,3\n",
    "2.0 with both": "STRUCTURE,STRUCTURE_ID,ACTION,FREQ:Frequency,AREA:Area,"
    "TIME_PERIOD:Time period,OBS_VALUE:Value,UNIT_MULT:Multiplier\n"
    "dataflow,A:B(1.0): Jobs,I,M: Monthly,FI: Finland,2020-01,1.5,3: Thousands\n"
    "dataflow,A:B(1.0): Jobs,I,M: Monthly,SE: Sweden,2020-01,2.5,3: Thousands\n",
    "2.0 with names": "STRUCTURE,STRUCTURE_ID,STRUCTURE_NAME,ACTION,FREQ,Frequency,AREA,Area,"
    "TIME_PERIOD,Time period,OBS_VALUE,Observation value,UNIT_MULT,Multiplier\n"
    "DATAFLOW,A:B(1.0),Jobs,I,M,Monthly,FI,Finland,2020-01,,1.5,,3,Thousands\n"
    "DATAFLOW,A:B(1.0),Jobs,I,M,Monthly,SE,Sweden,2020-01,,2.5,,3,Thousands\n",
    "attributes first": "FREQ,AREA,UNIT_MULT,TITLE,TIME_PERIOD,OBS_VALUE\n"
    "M,FI,3,North,2020-01,1.5\nM,SE,3,West,2020-01,2.5\n",
    "Eurostat's with both": "DATAFLOW,LAST UPDATE,freq,geo,TIME_PERIOD,OBS_VALUE,UNIT_MULT\n"
    "A:B,14/02/20 23:00:00,M:Monthly,FI:Finland,2020-01,1.5,3,\n"
    "A:B,14/02/20 23:00:00,M:Monthly,SE:Sweden,2020-01,2.5,3,\n",
    "semicolons": "STRUCTURE[|];STRUCTURE_ID;ACTION;FREQ;AREA;TIME_PERIOD;OBS_VALUE;UNIT_MULT\n"
    "dataflow;A:B;I;M;FI;2020-01;1,5;3\ndataflow;A:B;I;M;SE;2020-01;2,5;3\n",
}
HISTORY = """KEY,FREQ,TIME_PERIOD,OBS_VALUE,ACTION,VALID_FROM,VALID_TO
K,Q,2019-Q4,1.1,Replace,2020-03-02T15:30:00.000+01:00,
K,Q,2019-Q4,1,Replace,2020-02-03T15:30:00.000+01:00,2020-03-02T15:30:00.000+01:00
K,Q,2019-Q3,5,Replace,2020-02-03T15:30:00.000+01:00,
K,Q,2019-Q3,,Delete,,2020-05-04T10:00:00.000+02:00
K,Q,2020-Q1,2.5,Replace,2020-05-04T16:00:00.000+02:00,
K,Q,2020-Q1,9,Replace,2020-05-04T10:00:00.000+02:00,
"""


def test_series_keep_their_keys_frequencies_titles_and_units():
    reading = read_data(ECB.encode(), "data.csv", ReadOptions())
    assert values_of(reading.panel) == {
        "X.M.FI": {"2020-01": 1.5, "2020-03": 2020},
        "X.Q.FI": {"2020Q1": 7},
    }
    assert reading.panel.titles == {"X.M.FI": "Loans, north", "X.Q.FI": "Output"}
    assert reading.units == {"X.M.FI": "EUR, millions", "X.Q.FI": "EUR"}
    assert "half-years" in reading.notes[0]


@pytest.mark.parametrize("form", FORMS)
def test_a_reply_is_named_by_whole_keys(form):
    data = FORMS[form].encode()
    found = {each.name: values_of(each.panels[UNDATED]) for each in read_reply(data, "reply")}
    assert found == {"M.FI": {"M.FI": {"2020-01": 1.5}}, "M.SE": {"M.SE": {"2020-01": 2.5}}}
    assert set(read_data(data, "a.csv", ReadOptions()).units.values()) == {"thousands"}


def test_a_file_without_keys_keeps_the_names_of_any_long_table():
    assert list(read(FORMS["2.0 with names"])) == ["FI", "SE"]
    assert list(read(FORMS["1.0"].replace("AREA", "MEASURE"), ignore="SE")) == ["FI"]
    assert list(read(FORMS["1.0"].replace("SE,2020-01", "FI,2020-02"))) == ["OBS_VALUE"]


def test_the_separator_is_found_where_the_figures_come_late():
    ids = ["DATAFLOW", *(f"D{n}" for n in range(25)), "TIME_PERIOD", "OBS_VALUE"]
    text = ";".join(ids) + "\nA:B;" + "Goods, all;" * 25 + "2020-01;1.5\n"
    assert read(text) == {"OBS_VALUE": {"2020-01": 1.5}}


def test_a_sheet_of_history_beside_ones_own(tmp_path):
    rows = [line.split(",") for line in HISTORY.splitlines()]
    own = [["date", "prices"], ["2020-01", 1], ["2020-02", 2]]
    (tmp_path / "a.xlsx").write_bytes(workbook(History=rows, Index=own))
    found = {each.name: len(each.panels) for each in read_vintages(tmp_path / "a.xlsx")}
    assert found == {"K": 3, "a.xlsx Index": 1}


def test_history_becomes_vintages(tmp_path):
    (tmp_path / "history.csv").write_text(HISTORY)
    for (vintages,) in read_vintages(tmp_path / "history.csv"), read_reply(HISTORY.encode(), "r"):
        assert [(day, values_of(panel)["K"]) for day, panel in vintages.panels.items()] == [
            (date(2020, 2, 3), {"2019Q3": 5, "2019Q4": 1}),
            (date(2020, 3, 2), {"2019Q3": 5, "2019Q4": 1.1}),
            (date(2020, 5, 4), {"2019Q4": 1.1, "2020Q1": 2.5}),
        ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ECB + "X.Q.FI,Q,FI,2020-Q2,7", "cut short"),
        (ECB + "X.Q.FI,Q,FI,2020-Q1,8,A,Output,EUR,0", "row 7, column 5.*second value"),
        (HISTORY + "K,Q,2020-Q2,3,Replace,,", "no date of release"),
        (ECB.split("\n")[0], "no values"),
        ("date,gdp\n2020-01,1", "not SDMX-CSV"),
    ],
)
def test_a_broken_reply_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read_reply(text.encode(), "reply")
