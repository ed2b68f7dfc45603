import numpy as np
import pandas as pd
import pytest
from direct_data import factor_panel
from sklearn.cross_decomposition import PLSRegression

from factorcast.models.errors import ModelError
from factorcast.models.methods.sparse.components import sparse_pls
from factorcast.models.methods.sparse.pls import SparsePLS


def regression(periods=120, series=20, seed=0):
    X, _ = factor_panel(seed, periods, series, noise=2)
    noise = np.random.default_rng(seed + 1).standard_normal(periods)
    return 3 + X * np.arange(1, series + 1), 5 + 2 * X["x3"] - 2 * X["x7"] + noise


def chun_and_keles(X, y, n_components, sparsity):
    z = ((X - X.mean()) / X.std()).to_numpy()
    active, fitted = np.zeros(X.shape[1], bool), y.mean()
    for k in range(1, n_components + 1):
        strength = np.abs(z.T @ (y - fitted))
        active |= strength >= sparsity * strength.max()
        fitted = PLSRegression(min(k, active.sum())).fit(z[:, active], y).predict(z[:, active])
    return list(X.columns[active]), fitted


@pytest.mark.parametrize(("periods", "series"), [(120, 20), (30, 80)])
@pytest.mark.parametrize("k", [1, 2, 8])
def test_sparsity_zero_is_scikit_learns_pls(periods, series, k):
    X, y = regression(periods + 10, series)
    fit, peer = SparsePLS(k, 0).fit(X[:-10], y[:-10]), PLSRegression(k).fit(X[:-10], y[:-10])
    np.testing.assert_allclose(fit.predict(X[-10:]), peer.predict(X[-10:]), rtol=1e-9)
    np.testing.assert_allclose(fit.coefficients, peer.coef_[0], atol=1e-10)
    scores = peer.x_scores_ / peer.x_scores_.std(axis=0, ddof=1)
    np.testing.assert_allclose(fit.factors.abs(), np.abs(scores), atol=1e-8)
    assert fit.selected == list(X.columns)


@pytest.mark.parametrize("sparsity", [0.2, 0.6, 0.8, 1])
@pytest.mark.parametrize("k", [1, 2, 5])
def test_it_is_the_algorithm_of_chun_and_keles(k, sparsity):
    X, y = regression()
    selected, fitted = chun_and_keles(X, y, k, sparsity)
    fit = SparsePLS(k, sparsity).fit(X, y)
    assert fit.selected == selected
    np.testing.assert_allclose(fit.predict(X), fitted, rtol=1e-9)


def test_the_path_holds_every_smaller_fit():
    X, y = regression()
    x, y = ((X - X.mean()) / X.std()).to_numpy().T, (y - y.mean()).to_numpy()
    path = sparse_pls(x, y, 4, 0.5)
    for k in (1, 2, 3):
        alone = sparse_pls(x, y, k, 0.5)
        np.testing.assert_allclose(path.rotations[k - 1, :k], alone.rotations[-1])
        np.testing.assert_array_equal(path.entry < k, alone.entry < k)


def test_it_finds_the_series_that_matter_and_needs_no_others():
    X = pd.DataFrame(np.random.default_rng(0).standard_normal((400, 40))).add_prefix("x")
    y = X["x3"] - X["x7"]
    fit = SparsePLS(5, 0.8).fit(X, y)
    assert fit.selected == ["x3", "x7"]
    assert fit.factors.shape == (400, 2)
    np.testing.assert_allclose(fit.predict(X[["x7", "x3"]]), y, atol=1e-10)
    with pytest.raises(ModelError, match="lacks the selected series"):
        fit.predict(X[["x3"]])


def test_rows_are_matched_by_label_and_inputs_are_left_alone():
    X, y = regression()
    before = X.copy()
    shuffled = SparsePLS().fit(X, y.shift(-3).dropna().sample(frac=1, random_state=0))
    arrays = SparsePLS().fit(X.to_numpy()[:-3], y.to_numpy()[3:])
    np.testing.assert_allclose(shuffled.predict(X), arrays.predict(X.to_numpy()))
    assert shuffled.predict(X.iloc[-1]).to_dict() == pytest.approx(
        shuffled.predict(X[-1:]).to_dict()
    )
    pd.testing.assert_frame_equal(X, before)


def test_a_gap_is_estimated_from_the_rest_of_its_row():
    X, common = factor_panel(noise=0.3)
    y = pd.Series(common[:, 0], X.index)
    holed = X.mask(np.random.default_rng(1).random(X.shape) < 0.1)
    fit = SparsePLS(2, 0.9).fit(holed, y)
    ragged = X.assign(**dict.fromkeys(fit.selected, np.nan))
    assert np.std(fit.predict(ragged) - y) < 0.25
    assert fit.predict(ragged[5:6]).iloc[0] == pytest.approx(fit.predict(ragged).iloc[5])


@pytest.mark.parametrize("scale", ["sd", "mad"])
def test_a_fit_outlives_changes_to_the_array_that_it_was_given(scale):
    X, y = regression()
    values, row = np.array(X, order="F"), np.append(np.nan, X.iloc[0, 1:])
    fit = SparsePLS(2, 0, scale).fit(values, y)
    values[:] = 0
    assert fit.predict(row)[0] == pytest.approx(SparsePLS(2, 0, scale).fit(X, y).predict(row)[0])


@pytest.mark.parametrize("useless", [lambda X: 0.1, lambda X: np.nan, lambda X: X["x3"]])
def test_one_useless_column_is_found(useless):
    X, y = regression(periods=123)
    assert list(SparsePLS().fit(X.assign(more=useless), y).dropped) == ["more"]


def test_useless_columns_are_named():
    X, y = regression()
    fit = SparsePLS().fit(X.assign(flat=1.0, void=np.nan, twin=X["x3"]), y)
    assert fit.dropped == {"flat": "constant", "void": "empty", "twin": "a duplicate of x3"}
    np.testing.assert_allclose(fit.predict(X), SparsePLS().fit(X, y).predict(X))


def test_an_array_is_matched_by_position_whatever_the_labels_and_the_dropped_series():
    X, y = regression()
    X = X.assign(x0=1.0).set_axis(range(19, -1, -1), axis=1)
    fit = SparsePLS(2, 0).fit(X, y.rename("sales"))
    np.testing.assert_allclose(fit.predict(X.to_numpy()), fit.predict(X))
    assert fit.predict(X).name == "sales"
    assert repr(fit) == "SparsePLSFit(19 of 20 series, 2 component(s))"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda X, y: SparsePLS(0), "n_components=0"),
        (lambda X, y: SparsePLS(sparsity=1.5), "from 0 to 1"),
        (lambda X, y: SparsePLS().fit(X, X[["x0", "x1"]]), "one target"),
        (lambda X, y: SparsePLS().fit(X, y.to_numpy()[1:]), "120 rows and y has 119"),
        (lambda X, y: SparsePLS().fit(X, y.reset_index(drop=True)), "same index"),
        (lambda X, y: SparsePLS().fit(X, 0 * y), "not all equal"),
        (lambda X, y: SparsePLS().fit(np.inf * X.to_numpy(), y), "infinite"),
        (lambda X, y: SparsePLS().fit(X, y).predict(np.full(20, np.inf)), "infinite"),
        (lambda X, y: SparsePLS().fit(X[["x0", "x0"]], y), "Two columns"),
        (lambda X, y: SparsePLS().fit(X.assign(note="a"), y), "more than numbers"),
        (lambda X, y: SparsePLS().fit(X[:0], y), "empty"),
        (lambda X, y: SparsePLS(scale="iqr").fit(X, y), "'mad'"),
        (lambda X, y: SparsePLS().fit(0 * X, y), "empty or constant"),
        (lambda X, y: SparsePLS().fit(X, y).predict(np.ones((2, 3))), "cannot be matched"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(ModelError, match=message):
        call(*regression())
