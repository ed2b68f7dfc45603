"""The general forms of a table, and the tables that can be read in two ways."""

import pandas as pd
import pytest
from remedies import offered
from tables import read, values_of, workbook

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.readers import ReadOptions
from factorcast.data_catalog.readers.content import read_data
from factorcast.data_catalog.readers.frames import read_frame, sort_data

QUARTERS = {"2019Q1": 1, "2019Q2": 2, "2019Q3": 3, "2019Q4": 4, "2020Q1": 5}
TWO = {"a": {"2020-01": 1, "2020-02": 2, "2020-03": 3}, "b": {"2020-03": 4}}
ONE = {"a": TWO["a"]}


def reading(text):
    return read_data(text.encode(), "data.csv", ReadOptions())


def column(labels):
    return "date,a\n" + "".join(f"{label},{n}\n" for n, label in enumerate(labels, 1))


FORMS = {
    "four digits under a title": (
        "Traffic,,,\n,,,\nYear,a,b,c\n2015,4505,6198,8423\n2016,4611,6223,8687",
        {"a": {"2015": 4505, "2016": 4611}, "b": {"2015": 6198, "2016": 6223}}
        | {"c": {"2015": 8423, "2016": 8687}},
    ),
    "a row a year": ("Year,Q1,Q2,Q3,Q4,Annual\n2019,1,2,3,4,2.5\n2020,5,,,,", {"data": QUARTERS}),
    "years as floats": ("Year,Q1,Q2,Q3,Q4\n2019.0,1,2,3,4\n2020.0,5,,,", {"data": QUARTERS}),
    "years and months as floats": ("year,month,a\n2020.0,1.0,1\n2020.0,2.0,2\n2020.0,3.0,3", ONE),
    "values that run like years": (
        ",a,b\n2018,1,2\n2019,2020,2021\n2020,3,4",
        {"a": {"2018": 1, "2019": 2020, "2020": 3}, "b": {"2018": 2, "2019": 2021, "2020": 4}},
    ),
    "a column a year": (",2019,2020\nI,1,5\nII,2,\nIII,3,\nIV,4,", {"data": QUARTERS}),
    "quarters by their months": (
        "Jahr;März;Juni;Sep.;Dez.\n2019;1;2;3;4\n2020;5;;;",
        {"data": QUARTERS},
    ),
    "a row a year of each series": (
        "geo,year,Q1,Q2,Q3,Q4\nFI,2019,1,2,3,4\nFI,2020,5,,,\nSE,2019,1,2,3,4\nSE,2020,5,,,",
        {"FI": QUARTERS, "SE": QUARTERS},
    ),
    "each year printed once": (
        "period,a\n2019 Q3,3\nQ4,4\n2020 Q1,5\nQ2,6",
        {"a": {"2019Q3": 3, "2019Q4": 4, "2020Q1": 5, "2020Q2": 6}},
    ),
    "as R writes a table": ('"a" "b"\n"2020-01" 1 NA\n"2020-02" 2 NA\n"2020-03" 3 4', TWO),
    "what is known of a series, under its name": (
        ";a\nEinheit;%\nDimension;Eins\nDezimalstellen;0\nStand vom;gestern\n"
        "2020-01;1\n2020-02;2\n2020-03;3",
        ONE,
    ),
    "a column of first years": (
        "id,2019,2020,2021,Estimates start after\na,1,,,2020\nb,2,,,2021",
        {"a": {"2019": 1}, "b": {"2019": 2}},
    ),
    "money is not months": (
        "year,M1,M2\n2019,1,2\n2020,3,4",
        {"M1": {"2019": 1, "2020": 3}, "M2": {"2019": 2, "2020": 4}},
    ),
    "short rows": ("date,a,b\n2020-01,1\n2020-02,2\n2020-03,3,4", TWO),
    "a remark beyond the headings": ("date,a\n2020-01,1\n2020-02,2,Revised\n2020-03,3", ONE),
    "units with the periods' heading": (
        ",a\nPeriod\\Unit:,[Percent]\n2020Jan,1\n2020Feb,2\n2020Mar,3",
        ONE,
    ),
    "empty and constant descriptions": (
        "date,geo,unit_id,value,symbol\n2020-01,a,7,1,\n2020-02,a,7,2,\n2020-03,a,7,3,p\n"
        "2020-03,b,8,4,\n2020-02,b,8,,",
        TWO,
    ),
    "descriptions of one series": (
        "date,geo,vector,value,decimals\n2020-01,FI,a,1,0\n2020-02,FI,a,2,0\n2020-03,FI,a,3,0",
        ONE,
    ),
    "half-years among months": (
        "id,year,period,value\na,2020,M01,1\na,2020,M02,2\na,2020,M03,3\na,2020,S01,9",
        ONE,
    ),
    "many flags": (",2020-01,2020-02,2020-03\na,1 bep,2 p,3\nb,: @C,:,4 e", TWO),
    "dates of the series above years": (
        ",a,b,c\nLast update,2024-01-09,2024-03-01,2024-03-05\n2019,1,2,3\n2020,,,\n2021,,,",
        {"a": {"2019": 1}, "b": {"2019": 2}, "c": {"2019": 3}},
    ),
    "dates and their months": (
        "month,date,a\n2020-01,2020-01-30,1\n2020-01,2020-01-31,2\n2020-02,2020-02-01,3",
        {"a": {"2020-01-30": 1, "2020-01-31": 2, "2020-02-01": 3}},
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_is_read(form):
    text, expected = FORMS[form]
    assert read(text) == expected


@pytest.mark.parametrize(
    ("labels", "first", "last"),
    [
        ("2019.09 2019.1 2019.11 2019.12 2020.01", "2019-09", "2020-01"),
        ("2019.9 2019.10 2019.11 2019.12 2020.1", "2019-09", "2020-01"),
        ("2019.3 2019.4 2020.1 2020.2", "2019Q3", "2020Q2"),
        ("2019.5 2019.75 2020 2020.25", "2019Q3", "2020Q2"),
        ("2019.8333 2019.9167 2020 2020.0833", "2019-11", "2020-02"),
    ],
)
def test_years_with_decimals(labels, first, last):
    periods = pd.period_range(pd.Period(first), pd.Period(last)).astype(str)
    assert read(column(labels.split())) == {"a": {p: n for n, p in enumerate(periods, 1)}}


def in_utc(zone, freq="MS"):
    return pd.date_range("2020-02-01", periods=4, freq=freq, tz=zone).tz_convert("UTC")


@pytest.mark.parametrize("zone", ["Europe/London", "Europe/Helsinki", "America/Chicago", "UTC"])
def test_month_starts_saved_in_utc(zone):
    expected = {"a": {"2020-02": 1, "2020-03": 2, "2020-04": 3, "2020-05": 4}}
    assert read(column(in_utc(zone))) == expected
    (saved,) = sort_data(pd.Series([1, 2, 3, 4], in_utc(zone), name="a"))[1].values()
    assert values_of(read_frame(saved, "frame")[1].panel) == expected


@pytest.mark.parametrize(("zone", "freq"), [("Asia/Tokyo", "MS"), ("Europe/Berlin", "D")])
def test_a_time_that_may_be_a_midnight_needs_its_zone(zone, freq):
    text = column(in_utc(zone, freq))
    with pytest.raises(InputError, match="time_zone"):
        read(text)
    assert min(read(text, time_zone=zone)["a"]).startswith("2020-02")
    assert min(read(text, time_zone="UTC")["a"]).startswith("2020-01")


TWO_WAYS = [
    (
        ",2020Q1,2020Q2,2020Q3\n2021-01,1,,\n2021-02,2,,\n2021-03,,,",
        [
            {"2020Q1": {"2021-01": 1, "2021-02": 2}, "2020Q2": {}, "2020Q3": {}},
            {"2021-01": {"2020Q1": 1}, "2021-02": {"2020Q1": 2}},
        ],
    ),
    (
        "date,period,a\n2020-03-15,2020-01,1\n2020-04-15,2020-02,2",
        [{"a": {"2020-03": 1, "2020-04": 2}}, {"a": {"2020-01": 1, "2020-02": 2}}],
    ),
    (
        "year,Jan,Feb\n2019,1,2\n2020,3,",
        [
            {"data": {"2019-01": 1, "2019-02": 2, "2020-01": 3}},
            {"Jan": {"2019": 1, "2020": 3}, "Feb": {"2019": 2}},
        ],
    ),
    (
        "year,1,2,3,4\n2019,1,2,3,4\n2020,5,,,",
        [
            {"data": QUARTERS},
            {"1": {"2019": 1, "2020": 5}, "2": {"2019": 2}, "3": {"2019": 3}, "4": {"2019": 4}},
        ],
    ),
    ("date,a,b\n2020-01,1,\n2020-02,2\n2020-03,3,4", [TWO]),
    (",a\n2015,1\n2020,2", [{"a": {"2015": 1, "2020": 2}}]),
]


@pytest.mark.parametrize(("text", "panels"), TWO_WAYS, ids=range(len(TWO_WAYS)))
def test_each_option_of_a_refusal_gives_its_reading(text, panels):
    with pytest.raises(InputError) as refusal:
        read(text)
    assert [read(text, **option) for option in offered(refusal.value)] == panels


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,x,a,b\n2020-01,1,2\n2020-02,3,4", "shifted"),
        ("date,a,flag\n2020-01,1,p\n2020-02,1,234,p\n2020-03,2,e", "shifted"),
        ("year,Q2,Q3,Q4,Q1\n2019,1,2,3,4\n2020,5,6,7,8", "fiscal year"),
    ],
)
def test_what_only_looks_like_a_form_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_sheet_of_contents_invents_no_series():
    contents = [["ID", "Begins", "Count"], ["a", "2020-01", 3], ["b", "2020-03", 1]]
    data = [["", "a", "b"], ["2020-01", 1], ["2020-02", 2], ["2020-03", 3, 4]]
    assert read(workbook(Contents=contents, Data=data)) == TWO


def test_a_row_of_groups_goes_into_every_name():
    found = read("Time,FI,,SE,\n,gdp,cpi,ip,cpi\n2020-01,1,2,3,4\n2020-02,1,2,3,4")
    assert [*found] == ["FI gdp", "FI cpi", "SE ip", "SE cpi"]


def test_rows_of_codes_and_groups_are_noted():
    found = reading("recipe,1,2\nfamily,2,3\ndate,a,b\n2020-01,1,\n2020-02,2,\n2020-03,3,4")
    assert (values_of(found.panel), found.panel.codes) == (TWO, {})
    assert [note.split("'")[1] for note in found.notes] == ["recipe", "family"]


def test_one_repeated_short_name_leaves_the_short_names_as_ids():
    panel = reading(
        ",1,2,3\n,IP,CPI,IP\n,Output of industry,Consumer prices,Output of building\n"
        ",K.1,K.2,K.3\n2020-01,1,2,3\n2020-02,1,2,4"
    ).panel
    assert (panel.names, panel.codes) == (["IP K.1", "CPI", "IP K.3"], {})
    assert panel.titles["CPI"] == "Consumer prices"
