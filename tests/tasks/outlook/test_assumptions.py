import pytest
from economy import Economy

from factorcast.data_catalog.errors import InputError

AR = "[models.ar]\n"
STANDING = """
[models.ar]
[models.ml-dfm]
n_factors = 1
[scenarios.weak]
title = "Weak summer"
assume = ["survey:2015-06=42", "survey:2015-07=41"]
"""


@pytest.mark.parametrize(
    ("assume", "message"),
    [
        ("survey=45", "write SERIES:PERIOD=VALUE"),
        ("survey:2015-06", "write SERIES:PERIOD=VALUE"),
        ("survay:2015-06=45", "no series 'survay'. Did you mean 'survey'"),
        ("survey:2015-13=45", "'2015-13' is no period"),
        ("survey:6/7/2015=45", "is no period"),
        ("survey:2015Q3=45", "survey is monthly. Name one period"),
        ("gdp:2015-06=1500", "gdp is quarterly. Name one period"),
        ("survey:2014-06=45", "published up to 2015-05. Assume a later period, such as 2015-06"),
        ("survey:2051-06=45", "the outlook ends with 2016"),
        ("output:2015-06=145", "cannot skip a period. Assume 2015-05 too"),
        ("survey:2015-06=45%", "not a plain number"),
        ("survey:2015-06=45,5", "decimal point"),
        ("survey:2015-06=nan", "not a plain number"),
        ("survey:2015-06=0.45", "may be in another unit.* its value for 2015-05 is"),
        ("survey:2015-06=450", "may be in another unit"),
        ("output:2015-05=0.3", "may be in another unit"),
        ("output:2015-05=-0.3", "always above zero"),
        ("gdp:2015Q2=2.5", r'accept = \["gdp:2015Q2"\]'),
        (["survey:2015-06=45", "survey:2015-06-01=46"], "assumed twice"),
    ],
)
def test_a_mistyped_assumption_is_refused(results_of, assume, message):
    with pytest.raises(InputError, match=f"^--assume '.*{message}"):
        results_of(AR, assume=assume)


def test_a_shock_passes_and_a_wild_one_can_be_accepted(results_of, economy):
    output = economy.monthly["output"].dropna().iloc[-1]
    assert results_of(AR, assume=f"output:2015-05={0.9 * output}").outlook.scenarios
    accepted = f'{AR}[gates]\naccept = ["survey:2015-06"]\n'
    assert results_of(accepted, assume="survey:2015-06=450").outlook.scenarios


def test_a_standing_scenario_gives_way_as_its_values_come_out(results_of):
    def at(month):
        results = results_of(STANDING, data=Economy.simulate().known_at(month))
        assumed = [str(v.period) for each in results.outlook.scenarios for v in each.values]
        told = [each for each in results.warnings if "Weak summer" in each]
        return assumed, len(told), set(results.outlook.table["scenario"])

    assert at("2015-05") == (["2015-06", "2015-07"], 0, {"baseline", "weak"})
    assert at("2015-06") == (["2015-07"], 1, {"baseline", "weak"})
    assert at("2015-07") == ([], 2, {"baseline"})


def test_a_span_in_the_past_has_no_scenarios(results_of):
    assert set(results_of(STANDING, end="2015-03").outlook.table["scenario"]) == {"baseline"}
    with pytest.raises(InputError, match="Leave out its end"):
        results_of(AR, end="2015-03", assume="survey:2015-06=45")


def test_a_scenario_cannot_take_a_name_of_the_outputs(results_of):
    with pytest.raises(InputError, match="rename that scenario"):
        results_of(STANDING.replace("scenarios.weak", "scenarios.baseline"))
