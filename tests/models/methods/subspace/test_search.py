import numpy as np
import pytest

from factorcast.models.errors import ModelError
from factorcast.models.methods.direct.target import DirectTarget
from factorcast.models.methods.subspace.ranking import Hindsight
from factorcast.models.methods.subspace.recursion import Recursion
from factorcast.models.methods.subspace.search import SubsetForecasts, search, subsets


def test_the_papers_design_has_12950_models():
    assert len({tuple(row) for row in subsets(24, 4)}) == len(subsets(24, 4)) == 12_950
    with pytest.raises(ModelError, match="Lower max_size"):
        subsets(60, 6)


def test_every_model_equals_its_own_least_squares():
    rng = np.random.default_rng(0)
    factors = rng.standard_normal((60, 8)) @ rng.standard_normal((8, 8))
    factors[:, 5], factors[:, 6] = 0, factors[:, 0] + factors[:, 1]
    controls = np.column_stack([np.ones(60), factors[:, 7]])
    y = factors[:, 2] + rng.standard_normal(60)
    y[[10, -1]] = np.nan
    known = ~np.isnan(y)
    found = search(y, controls, factors, 4)
    for members, mean, variance in zip(subsets(8, 4), found.means, found.variances, strict=True):
        design = np.hstack([controls, factors[:, members[members >= 0]]])
        fitted = design @ np.linalg.lstsq(design[known], y[known])[0]
        assert mean == pytest.approx(fitted[-1])
        assert variance == pytest.approx(np.nansum((y - fitted) ** 2) / (58 - design.shape[1]))
    assert found.without_factors == pytest.approx(found.means[(subsets(8, 4)[:, 0] == 7)][0])


@pytest.mark.parametrize("extractor", ["identity", "covariance", "pc"])
def test_past_errors_are_those_of_searches_on_the_shorter_panel(extractor):
    panel = np.random.default_rng(1).standard_normal((70, 9))
    blocks = [(np.arange(4), 2), (np.arange(9), 3)]

    def at(end):
        target = DirectTarget(panel[:end, 0], panel[:end, 0], np.array([0.5, 0.5]))
        return Recursion(panel[:end], blocks, extractor, 1, 1, 1, 2), target

    recursion, target = at(70)
    for end, errors in zip((66, 67, 68), recursion.past_errors(target, 3), strict=True):
        earlier, known = at(end)
        np.testing.assert_allclose(
            errors, panel[end : end + 2, 0].mean() - earlier.search(known).means
        )


def test_the_forecast_averages_the_models_with_least_past_error():
    panel = np.random.default_rng(1).standard_normal((70, 4))
    target = DirectTarget(panel[:, 0], panel[:, 0], np.ones(1))
    recursion = Recursion(panel, [(np.arange(4), 4)], "pc", 1, 1, 0, 1)
    now = SubsetForecasts(np.array([1.0, 2, 4, 8]), np.ones(4), 0)
    errors = [np.array([9.0, 2, 9, -2]), np.array([0.0, 2, 0, 2])]
    assert recursion.mean_of_best(target, now, errors, 0.5) == (5, 2)
    assert recursion.mean_of_best(target, now, [], 0.5) == (3.75, 1)


def test_models_are_paired_by_rank_and_not_by_place():
    noise = np.random.default_rng(2).standard_normal((200, 1))
    ranks = Hindsight({"ours": noise * [4, 1, 6, 3], "pc": noise * [2, 5, 3.5, 5]}, 2 * noise[:, 0])
    table = ranks.paired_with("pc", overlap=0).set_index("top")
    assert table.loc[1].tolist() == [100, 100, 0]
    assert table.loc[4].tolist() == [75, 75, 25]
    best = ranks.leaders(list("abcd"), subsets(4, 1)).query("rank == 1")
    assert best.loc["ours"].tolist() == [1, "b", 0.5]
