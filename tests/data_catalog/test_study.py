import pytest

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.study import load_study

STUDY = """catalog = "us-gdp"
horizons = [0]
[targets.GDPC1]
[models.ar]
[evaluation]
start = "2017-03"
benchmark = "ar"
"""


@pytest.mark.parametrize(
    ("right", "slip", "message"),
    [
        ('"2017-03"', "2017-03", r'line 6.*\n +start = 2017-03\n.*straight "quotes"'),
        ('"ar"\n', '"ar', r'\n +benchmark = "ar\n'),
        ('"2017-03"', "2017-03-01", "start = 2017-03-01: write a month as YYYY-MM"),
        ('"2017-03"', "2017", "start = 2017: write a month"),
        ("[0]", "3", "horizons = 3: write a list"),
        ('"2017-03"', '"2017-03"\nend = "2016-12"', "evaluation.end is before its start"),
        (
            '"ar"\n',
            '"ar"\nsubsamples.late = { start = "2020-10", end = "2020-9" }',
            "evaluation.subsamples.late.end is before",
        ),
    ],
)
def test_a_slip_is_shown_with_its_remedy(tmp_path, right, slip, message):
    (tmp_path / "gdp.toml").write_text(STUDY.replace(right, slip))
    with pytest.raises(InputError, match=message):
        load_study(tmp_path / "gdp.toml")


def test_a_file_named_without_its_extension_is_the_guess(tmp_path):
    (tmp_path / "gdp.toml").write_text(STUDY)
    with pytest.raises(InputError, match=r"Did you mean '.*gdp\.toml'"):
        load_study(tmp_path / "gdp")
