"""A table that is held as factors gives what the array would."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import addmalts as am
from addmalts._base.factored import (
    Factored,
    Summand,
    constant,
    summands_of,
    sums_of,
    sums_of_squares,
)

RNG = np.random.default_rng(0)
Y, X, SLOPES, SHIFT = (RNG.normal(size=shape) for shape in ((9, 4), (9, 2), (2, 4), 4))
ARM, SCALE = np.arange(9) % 2 == 0, RNG.normal(size=9)
GROUPS, LEVELS = np.arange(9) % 3, RNG.normal(size=(3, 4))
PLAIN = SCALE[:, None] * (Y - ARM[:, None] * X @ SLOPES + LEVELS[GROUPS]) + SHIFT
WEIGHTS = RNG.normal(size=(3, 9)) * (RNG.random((3, 9)) < 0.5)


@pytest.fixture
def table():
    of_groups = Summand(sparse.csr_array(np.eye(3)[GROUPS]), LEVELS)
    inner = Factored([Summand(Y), Summand(X, SLOPES, ARM).negated(), of_groups])
    return Factored([*summands_of(inner, SCALE), constant(SHIFT, 9)])


@pytest.mark.parametrize(
    "read",
    [
        np.asarray,
        lambda a: a[3],
        lambda a: a[-1],
        lambda a: a[7:1:-2],
        lambda a: a[ARM],
        lambda a: a[np.array([8, 0, 0, -2])],
        lambda a: a[np.array([], dtype=int)],
        lambda a: a[:, 1::2],
        lambda a: a[ARM, :2],
        lambda a: a[:, 2],
        lambda a: a[[0, 1], [2, 3]],
        lambda a: a[:, None],
        lambda a: a @ SHIFT,
        lambda a: a @ SLOPES.T,
        lambda a: SCALE @ a,
        lambda a: WEIGHTS @ a,
        lambda a: sums_of(a, sparse.csr_array(WEIGHTS)),
        lambda a: sparse.csr_array(WEIGHTS) @ a,
        lambda a: Y - a**2,
        lambda a: np.hstack([a, a]),
        lambda a: np.array([len(a), *a.shape]),
    ],
)
def test_every_reading_is_that_of_the_array(table, read):
    found, expected = read(table), read(PLAIN)
    assert type(found) is np.ndarray and found.shape == expected.shape
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_sums_of_squares(table):
    np.testing.assert_allclose(sums_of_squares(table, SCALE), SCALE @ PLAIN**2)


def test_it_cannot_be_changed(table):
    with pytest.raises(TypeError):
        table -= 1
    table[:][:] = 0
    np.testing.assert_allclose(table, PLAIN, atol=1e-12)


def answers(result):
    effect = result.ate()
    return [
        effect.tidy()[["estimate", "se", "df"]],
        effect.scores(),
        [effect.mean_effect().estimate, effect.mean_effect().se],
        result.effect_on("sd").tidy()[["estimate", "se"]],
        result.ate_by("site").tidy()[["estimate", "se"]],
        result.sensitivity().bounds,
        result.unit_effects()[["estimate", "se"]],
        result.explain(result.cate().index[0]).parts,
    ]


@pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
@pytest.mark.parametrize(
    "options", [{"repeats": 2, "folds": 2, "cluster": "ward"}, {"train_size": 0.3, "exact": "site"}]
)
def test_a_fit_answers_alike_when_its_tables_are_factored(options, monkeypatch):
    study = am.simulate.study("hetero", n=200, levels=[0.1, 0.5, 0.9], readings=40)
    data = study.data.assign(site=pd.Categorical(np.arange(200) % 2), ward=np.arange(200) // 5)

    def fitted():
        return am.fit(data, "y", "t", ["x0", "x2"], distributions=study.distributions, **options)

    expected = answers(fitted())
    monkeypatch.setattr("addmalts._base.factored._MOST_WRITTEN_OUT", 0)
    result = fitted()
    reopened = pickle.loads(pickle.dumps(result))
    for fit in (result, reopened):
        assert isinstance(next(iter(fit._fitted.analysis.models.values())).residuals, Factored)
    for plain, found, again in zip(expected, answers(result), answers(reopened), strict=True):
        np.testing.assert_allclose(found, plain, rtol=1e-7, atol=1e-9)
        np.testing.assert_array_equal(again, found)
