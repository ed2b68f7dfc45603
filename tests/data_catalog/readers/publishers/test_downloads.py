"""What the publishers' files say beside their numbers, their variants, and the remedies."""

import io
import re
from datetime import date

import pandas as pd
import pytest

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.readers import ReadOptions, read_path, read_vintages
from factorcast.data_catalog.readers.content import read_data
from tests.support.publisher_files import WRITERS
from tests.support.tables import read, values_of, workbook

MONTHS = pd.DataFrame(
    {"AB1": [float(n) for n in range(100, 114)], "AB2": 7.5},
    pd.period_range("2019-01", periods=14, freq="M"),
)
CUBE = 'CHARSET="ANSI";CONTENTS="Jobs";STUB="{}";HEADING="Year";VALUES("Year")="2019","2020";'
CASES = (
    "contents_sheet.xlsx halves_among_months.csv long_empty_symbol.csv long_one_series.csv "
    "many_flags.tsv pcaxis.px releases_start_only.csv releases_with_id.csv short_rows.csv "
    "stata.dta unheaded_remark.csv xml_2003.xls"
)


def written(layout, frame=MONTHS):
    return WRITERS[layout][0](frame, True)[0]


def reading_of(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_data(data, "data", ReadOptions(**options))


def remedy_in(message):
    key, value = re.search(r'(\w+) = \[?"(.*?)"\]? in the catalog', str(message)).groups()
    return {key: value}


def stata_file(frame, formats, **arguments):
    """pandas writes every double as %10.0g, and the first ones are given `formats` instead."""
    stream = io.BytesIO()
    frame.to_stata(stream, write_index=False, version=118, **arguments)
    data = stream.getvalue()
    for shown in formats:
        data = data.replace(b"%10.0g", shown.encode().ljust(6, b"\0"), 1)
    return data


@pytest.mark.parametrize("name", CASES.split())
def test_files_in_the_layouts_of_real_downloads(name, shared, cli):
    path = shared.parent / "cases" / name
    if not path.exists():
        pytest.skip("needs the cases in ../shared/cases")
    expected = path.with_suffix(".expected.csv").read_text()
    assert cli("inspect", str(path), "--csv").out == expected


def test_the_philadelphia_workbook_in_lower_case(shared):
    path = shared / "benchmarks" / "rinvchiQvQd.xlsx"
    (vintages,) = read_vintages(path)
    table = pd.read_excel(path, engine="calamine", index_col=0)
    assert (vintages.name, len(vintages.panels)) == ("rinvchi", table.notna().any().sum())
    found = vintages.panels[date(2009, 5, 15)]["rinvchi"].dropna()
    assert found.tolist() == table["rinvchi09Q2"].dropna().tolist()


@pytest.mark.parametrize(
    ("layout", "title", "unit"),
    [
        ("sdmx_oecd", "Monthly, Output; AB1", None),
        ("ecb_portal", "Output", None),
        ("ecb_warehouse", "Output of AB1, 2015 prices", "Euro"),
        ("eurostat_tsv", "unit PC, geo AB1", "PC"),
        ("statcan_whole", "Canada, AB1", "Dollars, millions"),
        ("statcan_across", "Canada, AB1", "2002=100"),
        ("statcan_down", "Canada, AB1", "Dollars"),
        ("bls_report", "Output of AB1", "1982-84=100"),
        (
            "census_series",
            "44X72: Retail Trade: U.S. Total, Sales - Monthly",
            "Millions of Dollars",
        ),
        ("abs_workbook", "Output, AB1", "$ Millions"),
        ("rba_csv", "Output of AB1, 2015 prices", "Per cent"),
        ("ons", "Output of AB1, 2015 prices", "£ m"),
        ("pcaxis", "Määrä; AB1", "kpl"),
        ("stata", "Output of AB1, 2015 prices", None),
    ],
)
def test_titles_and_units_come_along(layout, title, unit, tmp_path):
    (tmp_path / "download").write_bytes(written(layout))
    (vintages,), reading = read_path(tmp_path / "download", ReadOptions())
    (panel,) = vintages.panels.values()
    first = min(panel.names)
    assert (panel.titles[first], reading.units.get(first)) == (title, unit)


def test_titles_and_units_reach_inspect_and_init(cli, tmp_path):
    index = pd.period_range("2010-01", periods=60, freq="M")
    frame = pd.DataFrame({"AB1": [n * 7 % 11 for n in range(60)]}, index, dtype=float)
    frame["AB2"] = [n * n % 13 for n in range(60)]
    path = tmp_path / "rba.csv"
    path.write_bytes(written("rba_csv", frame))
    assert "Per cent" in cli("inspect", str(path)).out
    assert cli("init", str(path), "--target", "AB1", "--out", str(tmp_path / "s.toml")).status == 0
    catalog = (tmp_path / "s-catalog.toml").read_text()
    assert 'title = "Output of AB2, 2015 prices"\nunit = "Per cent"' in catalog


def test_a_folder_finds_every_kind_of_file(tmp_path):
    files = {"a.px": "pcaxis", "b.dta": "stata", "cu.data.1.All": "bls_flat"}
    for name, layout in (files | {"c.zip": "statcan_whole"}).items():
        (tmp_path / name).write_bytes(written(layout))
    assert {vintages.name for vintages in read_vintages(tmp_path)} == {*files, "36100434.csv"}


@pytest.mark.parametrize("layout", ["ons", "bls_flat", "bls_report", "bls_viewer"])
def test_the_note_on_annual_values_says_how_to_read_them(layout):
    reading = reading_of(written(layout))
    assert list(reading.panel.frames) == ["M"]
    note = next(note for note in reading.notes if "annual" in note)
    assert read(written(layout), **remedy_in(note))["AB1"]["2019"] in (1999, 2000)


@pytest.mark.parametrize(
    "layout",
    ["sdmx_ecb", "ecb_portal", "eurostat_tsv", "statcan_across", "bls_viewer", "ons", "pcaxis"],
)
def test_a_word_among_the_numbers_has_a_remedy(layout):
    data = written(layout).replace(b"105", b"secret")
    with pytest.raises(
        InputError, match=r"row \d+, column \d+: 'secret.* is not a number"
    ) as error:
        read(data)
    assert read(data, **remedy_in(error.value)) == read(
        written(layout, MONTHS.replace(105, None).astype(float))
    )


def test_a_row_that_is_no_period_has_a_remedy():
    data = written("rba_csv") + b"Peak,113,7.5\n"
    with pytest.raises(InputError, match="'Peak' is not a period") as error:
        read(data)
    assert read(data, **remedy_in(error.value)) == read(written("rba_csv"))


def test_days_that_read_both_ways_have_a_remedy():
    text = "F1\nTitle,Rate\nUnits,%\nSeries ID,R\n01/02/2020,1\n02/01/2020,2\n"
    with pytest.raises(InputError, match="no other date settles it") as error:
        read(text)
    assert read(text, **remedy_in(error.value)) == {"R": {"2020-01": 2, "2020-02": 1}}


def test_a_code_page_that_is_wrong_has_a_remedy():
    data = b'CODEPAGE="utf-8";' + written("pcaxis")
    with pytest.raises(InputError, match="is not utf-8 text") as error:
        read(data)
    assert read(data, **remedy_in(error.value)) == read(written("pcaxis"))


@pytest.mark.parametrize(
    "layout", ["sdmx_ecb", "eurostat_tsv", "statcan_whole", "pcaxis", "stata", "xml_2003"]
)
def test_a_download_that_is_cut_short_is_refused(layout):
    with pytest.raises(InputError, match=r"cut short|damaged"):
        read(WRITERS[layout][0](MONTHS, False)[0][:-20])


def test_a_shifted_row_is_refused():
    with pytest.raises(InputError, match="shifted"):
        read(written("rba_csv").replace(b",105,", b",1,05,"))


@pytest.mark.parametrize(
    "text",
    [
        "TIME_PERIOD,OBS_VALUE\n2020-01,1\n2020-02,2",
        "FREQ,TIME_PERIOD,OBS_VALUE,growth\nM,2020-01,1,3\nM,2020-02,2,4",
        "Date,Time period,gdp\n2020-01-31,Jan,1\n2020-02-29,Feb,2",
        "REF_DATE,GEO,VALUE\n2020-01,FI,1\n2020-02,FI,2",
        ",gdp\nUnit,EUR\nTransform:,5\nSeries ID,A\n2020-01,1\n2020-02,2",
        "Title,Output\nCDID,ABMI\nTransform:,5\n2020-01,1\n2020-02,2",
        "series_id,area,year,period,value\nA,N,2020,M01,1\nA,N,2020,M02,2\nA,S,2020,M01,3\n"
        "A,S,2020,M02,4",
        "date,series_id,value,realtime_start\n2020-01-01,A,1,2021-05-06\n2020-02-01,A,2,2021-05-06",
        "date,us10m3,us20m3\n2005-01,1,2\n2005-02,3,4",
    ],
)
def test_a_table_of_ones_own_goes_to_the_general_reader(text, tmp_path):
    (tmp_path / "own.csv").write_text(text)
    (vintages,), reading = read_path(tmp_path / "own.csv", ReadOptions())
    assert reading.layout.startswith(("wide", "long"))
    assert vintages.name == "own.csv"


def test_canadian_dimensions_nest_and_units_change():
    text = (
        '"Jobs 1"\n"Table: 14-10-0287-01 (formerly CANSIM 282-0087)"\n"Geography: Canada"\n""\n\n'
        ',"Geography 4","Canada",,,\n,"Gender","Men",,"Women",\n'
        '"Kind","Type","May 2020","June 2020","May 2020","June 2020"\n,,"Persons",,,\n'
        '"Jobs","Adjusted","1,591","1,604p",3,F\n,"Trend",..,x,5,6\n,,"Percent",,,\n'
        '"Rate","Adjusted",7,8,9,0s\n"Rate","Adjusted",1,2,3,4\n\nFootnotes:\n1,"2017"\n'
    )
    reading = reading_of(text)
    found = values_of(reading.panel)
    assert found["Men Jobs Adjusted"] == {"2020-05": 1591, "2020-06": 1604}
    assert found["Women Jobs Trend"] == {"2020-05": 5, "2020-06": 6}
    assert found["Women Rate Adjusted"] == {"2020-05": 9, "2020-06": 0}
    assert found["Men Rate Adjusted (2)"] == {"2020-05": 1, "2020-06": 2}
    assert [reading.units[f"Women {x} Adjusted"] for x in ("Jobs", "Rate")] == [
        "Persons",
        "Percent",
    ]


def test_canadian_members_of_one_name_take_their_vectors_in_french_too():
    text = "PÉRIODE DE RÉFÉRENCE;GÉO;Bien;UNITÉ DE MESURE;VECTEUR;COORDONNÉES;VALEUR\n"
    for vector, member in enumerate(["Total", "Autres", "Autres"], 1):
        text += f"2020;Canada;{member};Dollars;v{vector};1.{vector};{vector}.5\n"
    expected = {"Total": 1.5, "Autres v2": 2.5, "Autres v3": 3.5}
    assert read(text) == {name: {"2020": value} for name, value in expected.items()}


def test_the_bls_viewers_workbook_and_reports_in_one_text():
    rows = [
        ["Series Title", "Prices"],
        ["Series ID", "CU1"],
        [],
        ["Year", "Period", "Observation Value"],
    ]
    reading = reading_of(workbook(Data=[*rows, [2020, "M12", 1], [2020, "M13", 2]]))
    assert values_of(reading.panel) == {"Observation Value": {"2020-12": 1}}
    assert reading.panel.titles == {"Observation Value": "Prices"}
    text = "".join(f"Series Id:  {n}\n\nYear,Qtr1,Qtr2,\n2020,1,2(P),\n\n" for n in "AB")
    assert read(text) == {name: {"2020Q1": 1, "2020Q2": 2} for name in "AB"}


def test_eurostats_older_tsv():
    text = "unit,geo\\time\t2020Q2 \t2020Q1 \t2019 \nPC,FI\t1.5 p\t: c\t9 e\nPC,SE\t: \t: \t8 e\n"
    assert read(text) == {"PC,FI": {"2020Q2": 1.5}, "PC,SE": {"2019": 8}}


@pytest.mark.parametrize(
    ("variable", "values", "expected"),
    [
        ("Kuukausi", '"Yhteensä","Tammikuu","Helmi"\n"kuu"', {"2019-01": 3, "2020-02": 6}),
        ("Quarter", '"Total","1st quarter","2"', {"2019Q1": 3, "2020Q2": 6}),
    ],
)
def test_a_cube_with_years_and_their_parts_apart(variable, values, expected):
    text = CUBE.format(variable) + f'VALUES("{variable}")={values};DATA=1 2 3 "." "-" 6\n'
    assert read(text) == {"Jobs": expected}


def test_a_cubes_numbered_classes_are_no_quarters():
    text = CUBE.format("Class") + 'VALUES("Class")="I","II","III","IV";DATA=1 2 3 4 5 6 7 8;'
    assert read(text)["IV"] == {"2019": 7, "2020": 8}


def test_a_cube_in_its_own_code_page():
    text = 'CODEPAGE="windows-1251";' + CUBE.format("A") + 'VALUES("A")="Юг","Юг";'
    text += 'CODES("A")="a","b";DATA=1 2 3 4;'
    assert list(read(text.encode("cp1251"))) == ["Юг a", "Юг b"]


def test_statas_weeks_floats_and_labelled_panels():
    frame = pd.DataFrame({"t": [3120.0, 3121, 3120, 3121], "id": [1, 1, 2, 2]})
    frame["x"] = pd.Series([0.1, 0.2, 0.3, 0.4], dtype="float32")
    data = stata_file(frame, ["%tw"], value_labels={"id": {1: "north", 2: "south"}})
    assert read(data) == {
        "north": {"2020-01-05": 0.1, "2020-01-12": 0.2},
        "south": {"2020-01-05": 0.3, "2020-01-12": 0.4},
    }


def test_statas_business_calendar_has_a_remedy():
    frame = pd.DataFrame({"b": [1.0, 2, 3], "m": [720.0, 720, 721], "x": [4, 4, 5]})
    data = stata_file(frame, ["%tbny", "%tm"])
    with pytest.raises(InputError, match="format %tb") as error:
        read(data)
    assert read(data, **remedy_in(error.value)) == {"x": {"2020-01": 4, "2020-02": 5}}


def test_each_release_holds_only_what_was_out(tmp_path):
    (tmp_path / "all.csv").write_text(
        "date,series_id,value,realtime_start,realtime_end\n"
        "2020-01-01,A,1,2020-02-07,2020-03-05\n2020-01-01,A,1.5,2020-03-06,2020-06-01\n"
        "2019-12-01,A,9,2020-02-07,2020-03-05\n2020-02-01,A,2,2020-03-06,2020-06-01\n"
    )
    (vintages,) = read_vintages(tmp_path / "all.csv")
    assert [(day, values_of(panel)["A"]) for day, panel in vintages.panels.items()] == [
        (date(2020, 2, 7), {"2019-12": 9, "2020-01": 1}),
        (date(2020, 3, 6), {"2020-01": 1.5, "2020-02": 2}),
    ]


def test_a_table_of_first_releases_is_refused():
    rows = (f"2020-0{n}-01,{n},2020-0{n + 1}-07,2020-0{n + 2}-06\n" for n in range(1, 8))
    with pytest.raises(InputError, match="only new and revised"):
        read("date,value,realtime_start,realtime_end\n" + "".join(rows))
