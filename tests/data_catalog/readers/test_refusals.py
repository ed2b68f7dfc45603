"""What is ambiguous or wrong is refused with its place, and the remedy that is named works."""

import gzip
import io
import tarfile
import zipfile

import pandas as pd
import pytest
import xlsxwriter
from remedies import offered
from tables import read, workbook

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.readers import files, read_panel, read_vintages

FIRST = "date,a,b\n2020-01,1.5,2.5\n"

REFUSED = [
    (FIRST + "2020-01,1.5,2.6", "row 3, column 3: 'b' has two values for 2020-01: 2.6 .* row 2"),
    (FIRST + "2020-02,soon,3", "row 3, column 2: 'soon' in 'a' is not a number"),
    (FIRST + "2020-02,inf,3", "row 3, column 2: 'inf'"),
    (FIRST + "2020-02,1_5,3", "row 3, column 2: '1_5'"),
    (FIRST + '2020-02,"1,6",3.5', "row 3, column 2: '1,6' .* with a decimal point"),
    (FIRST + '2020-02,1.6,3\n2020-03,"1,625",3', "row 4, column 2: '1,625' may be 1625 or 1.625"),
    (FIRST + "2020-02,1.6%,3\n2020-03,1.7,3", "row 3, column 2: only some .* percent sign"),
    (FIRST + "2020-13,1,2\n2020-03,1,2", "row 3, column 1: '2020-13' is not a period"),
    (FIRST + "2020-02,1,2\n2020-0x,1,2", "row 4, column 1: '2020-0x' is not a period"),
    ("date,a\n2019-13,1\n2020-01,2\n2020-02,3", "row 2, column 1: '2019-13' is not a period"),
    (",a\n2019-13,1\n2020-01,2\n2020-02,3", "row 2, column 1: '2019-13' is not a period"),
    (FIRST + ",1,2\n2020-03,1,2", "row 3, column 1: numbers have no period"),
    (FIRST + "2020-02,1", "row 3: there are 2 fields here and 3 in the headings"),
    (FIRST + "2020-02,1,234.5,3", "row 3: there are 4 fields"),
    (FIRST + "2020-02,1,234.5,\n2020-03,1,2", "row 3: there are 4 fields"),
    (FIRST + '2020-02,"1,2\n2020-03,1,2\n', "row 3: a quotation mark is not closed"),
    (FIRST + "date,c,d\n2020-02,1,2", "row 3, column 2: a second table"),
    ("date,a,a\n2020-01,1,2", "row 1, column 3: 'a' also names column 2"),
    ("date,,b\n2020-01,1,2", "row 1, column 2: these numbers have no heading"),
    ("date,10-year note\n2020-01,1\n2020-02,2\n2020-03,up", "row 4, column 2: 'up'"),
    ("2020-01,1\n2020-02,2\n2020-03,3\ndate,a\n2020-04,4", "row 1, column 2: no headings"),
    ("2020-01,1\n2020-02,2", "row 1, column 2: no headings"),
    ("date,a,b\n2020-01,1,5 kg\n2020-02,2,6 kg", "row 2, column 3: '5 kg'"),
    ("date,a,date,b\n2020-01,1,2020-02,2\n2020-02,3,2020-03,4", "row 2, column 3: a second run"),
    (",2020Q1,2020Q2\na,1,2\nb,3,soon", "row 3, column 3: 'soon' in 'b'"),
    (",2020Q1,2020Q5,2020Q3\na,1,2,3", "row 1, column 3: '2020Q5' is not a period"),
    ("series,date,value\na,2020-01,1\n,2020-02,2", "row 3, column 1: .* no series name"),
    ("series,date,value,flag\na,2020-01,1,p\na,2020-01,2,r", "row 3, column 3: 'a' has two"),
    ("series,date,value\ngdp,2020-01,1\ngdp,2020-02,2\nGDP.,2020-03,3", "row 4, .* one series"),
    ("", "is empty"),
    ("name,a\nx,1\ny,2", "no column or row of periods"),
    ("date,a\n2020-01,\n2020-02,.", "periods but no numbers"),
    ('{"error": 404}', "not a CSV"),
    ("\n<!DOCTYPE html><html><body>2020-01,1</body></html>", "is an HTML page"),
    (gzip.compress(FIRST.encode())[:-9], "cannot be unpacked"),
    (workbook(Data=[["date", "a"]])[:-40], "cannot be unpacked"),
    (b"\xd0\xcf\x11\xe0" + bytes(600), "cannot be opened as a workbook"),
    (pd.DataFrame({"a": [1.0]}).to_parquet()[:-20], "damaged Parquet"),
    ("date,määrä".encode() + b"\xeb\n2020-01,1", "row 1: this is not utf-8"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[case[1] for case in REFUSED])
def test_refused(content, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        read(content)


TWO_SHEETS = workbook(Old=[["date", "a"], ["2020-01", 1]], New=[["date", "a"], ["2020-01", 2]])
ONE_BROKEN = workbook(
    Good=[["date", "a"], ["2020-01", 1]], Bad=[["date", "b"], ["2020-01", 2], ["2020-02", "?!"]]
)
MONTHS = "".join(f"2020-0{month}-01,{month}\n" for month in range(1, 5))
SETTLED = [
    ("date;a\n2020-01;1.234", "decimal", "comma", [1234]),
    ("date;a\n2020-01;1.234", "decimal", "point", [1.234]),
    ('date,a\n2020-01,"1,234"', "decimal", "point", [1234]),
    ("date,a\n2/1/2020,1\n1/2/2020,2", "date_order", "day-first", [1, 2]),
    ("date,a\n2/1/2020,1\n1/2/2020,2", "date_order", "month-first", [2, 1]),
    ("date,a\n2020-01,1\n2020-02,secret", "missing", ["Secret"], [1]),
    ("date,a,b\n2020-01,1,2\n2020-02,3,oops", "ignore", ["b"], [1, 3]),
    ("date,a\n2020-01,1\nlatest,2", "ignore", ["latest"], [1]),
    ("series,date,value\na,2020-01,1\nb,2020-01,oops", "ignore", ["b"], [1]),
    ("date,a\n2020,9\n2020-01,1\n2020-02,2", "frequency", "m", [1, 2]),
    (f"date,a\n{MONTHS}2020-04-15,5", "frequency", "daily", [1, 2, 3, 4, 5]),
    ("date,Выпуск\n2020-01,1".encode("cp1251"), "encoding", "cp1251", [1]),
    (TWO_SHEETS, "ignore", "New", [1]),
    (ONE_BROKEN, "ignore", "Bad", [1]),
]


@pytest.mark.parametrize(("content", "key", "value", "expected"), SETTLED, ids=range(len(SETTLED)))
def test_the_option_in_the_message_settles_it(content, key, value, expected):
    with pytest.raises(InputError, match=key):
        read(content)
    (values,) = read(content, **{key: value}).values()
    assert [*values.values()] == expected


@pytest.mark.parametrize("content", [case[0] for case in REFUSED + SETTLED], ids=lambda _: "")
def test_every_option_that_is_offered_removes_the_refusal(content):
    with pytest.raises(InputError) as refusal:
        read(content)
    options = offered(refusal.value)
    # Of two values for the decimal mark, the rest of the file may allow only one.
    assert not options or any(outcome(content, option) for option in options)


def outcome(content, option):
    try:
        return read(content, **option)
    except InputError:
        return None


def test_a_figure_is_never_offered_as_a_missing_mark():
    with pytest.raises(InputError) as refusal:
        read(FIRST + "2020-02,1.6 est,3")
    assert offered(refusal.value) == []


def test_a_number_can_be_a_missing_mark():
    assert read("date,a\n2020-01,1\n2020-02,-999.0", missing=-999) == {"a": {"2020-01": 1}}


def test_a_dated_row_can_be_left_out():
    assert read("date,a\n2020-01,1\n2020-02,9", ignore="2020-02") == {"a": {"2020-01": 1}}


def test_a_mistyped_sheet_gets_the_choices():
    with pytest.raises(InputError, match="Did you mean 'New'"):
        read(TWO_SHEETS, sheet="Neww")


def test_labels_cannot_be_given_a_finer_frequency():
    with pytest.raises(InputError, match="'2020Q1' is not monthly"):
        read("date,a\n2020Q1,1\n2020Q2,2", frequency="monthly")


def test_missing_file(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_panel(tmp_path / "none.csv")


def test_a_file_too_large_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as stream:
        stream.truncate(files.MAX_BYTES + 1)
    with pytest.raises(InputError, match="more than 500,000,000 bytes"):
        read_panel(tmp_path / "big.csv")


@pytest.mark.parametrize("kind", ["gz", "zip", "tar.gz"])
def test_the_limit_is_on_unpacked_size(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 50_000)
    plain, path = tmp_path / "2020-01.csv", tmp_path / f"packed.{kind}"
    plain.write_text(FIRST + "\n" * 100_000)
    if kind == "gz":
        path.write_bytes(gzip.compress(plain.read_bytes()))
    elif kind == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.write(plain, plain.name)
    else:
        with tarfile.open(path, "w:gz") as archive:
            archive.add(plain, plain.name)
    with pytest.raises(InputError, match="more than 50,000 bytes unpacked"):
        read_vintages(path)


def test_too_many_series():
    names = [f"s{number}" for number in range(files.MAX_SERIES + 1)]
    wide = f"date,{','.join(names)}\n2020-01{',1' * len(names)}\n2020-02{',2' * len(names)}"
    long = "series,date,value\n" + "".join(f"{n},2020-01,1\n{n},2020-02,1\n" for n in names)
    for text in wide, long:
        with pytest.raises(InputError, match="more than 10,000 series"):
            read(text)


def test_small_files_that_stand_for_too_many_cells():
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "date")
        sheet.write("XFD1048576", 1)
    one_wide_row = "date" + ",a" * 9000 + "\n" * 9000
    rows = (
        f"{day}{',1' * 200}\n" for day in ("1700-01-01", "1700-01-02", "1700-01-03", "2100-01-01")
    )
    far_apart = "date" + "".join(f",s{number}" for number in range(200)) + "\n" + "".join(rows)
    for content in stream.getvalue(), one_wide_row, far_apart:
        with pytest.raises(InputError, match="more than 25,000,000 cells"):
            read(content)
