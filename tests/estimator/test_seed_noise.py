"""With repeats="auto" the seed moves an estimate by a tenth of its standard error at most."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import addmalts as am

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
TERMS = ["a", "b"]


def curved(n, noise=1.0):
    """Simulated, around a surface that the folds' models follow differently."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(n, 2)), columns=TERMS)
    data["t"] = rng.random(n) < expit(0.7 * data.a)
    return data.assign(y=np.sin(2 * data.a) + data.a * data.b + data.t + noise * rng.normal(size=n))


def options_of(result):
    return result._fitted.analysis.options


@pytest.fixture(scope="module")
def chosen():
    data = curved(120)
    return data, am.fit(data, "y", "t", TERMS, repeats="auto", folds=2, seed=3)


def test_it_is_the_fit_with_the_repeats_that_its_summary_names(chosen):
    data, result = chosen
    repeats = options_of(result).repeats
    assert repeats > 3
    assert f"2 folds, {repeats} repeats, seed 3 (SD over seeds 0.08 SE)" in str(result.summary())
    stated = am.fit(data, "y", "t", TERMS, repeats=repeats, folds=2, seed=3)
    pd.testing.assert_frame_equal(stated.ate().tidy(), result.ate().tidy())
    assert "SD over seeds" not in str(stated.summary())


def test_a_saved_fit_keeps_what_was_measured(chosen, tmp_path):
    result = chosen[1]
    result.save(tmp_path / "fit.addmalts")
    assert str(am.load(tmp_path / "fit.addmalts").summary()) == str(result.summary())
    assert "seed_matters" not in set(result.diagnostics().code)


def test_repeats_also_average_the_neighbours_in_a_units_own_arm():
    """They weigh the residuals, so one split's noise would otherwise stay in the estimate."""
    fits = (am.fit(curved(120), "y", "t", TERMS, repeats=r, folds=2) for r in (1, 3))
    one, three = (fit._fitted.analysis.found.peers for fit in fits)
    assert (one.counts == 11).all() and three.counts.min() >= 11 and three.counts.mean() > 11


def test_where_the_seed_plays_no_part_the_default_stays():
    result = am.fit(
        curved(120), "y", "t", TERMS, repeats="auto", metric="equal", bias_correction=False
    )
    assert options_of(result).repeats == 3
    assert options_of(result).seed_noise < 1e-9


def test_levels_without_noise_ask_for_no_repeats():
    data = curved(60)
    curves = pd.DataFrame({0.25: np.full(60, 0.1), 0.5: np.full(60, 0.3)})
    held = {"y": am.Distributions.from_quantiles(curves)}
    result = am.fit(data[[*TERMS, "t"]], "y", "t", TERMS, distributions=held, repeats="auto")
    assert (options_of(result).repeats, options_of(result).seed_noise) == (3, 0)


def test_the_limit_on_splits_is_reported(monkeypatch):
    monkeypatch.setattr("addmalts._estimator.seed_noise.MOST_SPLITS", 4)
    with pytest.warns(am.AddMaltsWarning, match="Even with 2 repeats, the most allowed"):
        result = am.fit(curved(120), "y", "t", TERMS, repeats="auto", folds=2)
    assert "seed_matters" in set(result.diagnostics().code)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"repeats": "many"}, "whole number or 'auto'"),
        ({"repeats": "auto", "train_size": 0.4}, "single split"),
    ],
)
def test_what_cannot_be_meant_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        am.fit(curved(60), "y", "t", TERMS, **options)


@pytest.mark.slow
def test_the_noisiest_outcome_decides_and_each_arm_has_its_own():
    data = curved(300)
    data["plain"] = np.random.default_rng(1).normal(size=300)
    data.loc[:20, "plain"] = np.nan
    alone = am.fit(data.dropna(), "plain", "t", TERMS, repeats="auto")
    both = am.fit(data, ["y", "plain"], "t", TERMS, repeats="auto", missing="keep")
    assert options_of(both["plain"]).repeats > options_of(alone).repeats
    data["arm"] = np.where(data.t, np.where(data.index % 2, "low", "high"), "none")
    arms = am.fit(data, "y", "arm", TERMS, treated=["low", "high"], control="none", repeats="auto")
    assert all(0 < options_of(arms[arm]).seed_noise <= 0.1 for arm in ("low", "high"))


@pytest.mark.slow
@pytest.mark.parametrize(("n", "noise"), [(150, 1.0), (1000, 0.2)])
def test_over_seeds_the_estimate_moves_by_a_tenth_of_its_standard_error_at_most(n, noise):
    data = curved(n, noise)

    def spread(**options):
        fits = [am.fit(data, "y", "t", TERMS, seed=seed, **options) for seed in range(16)]
        return np.std([f.params for f in fits], ddof=1) / np.mean([f.bse for f in fits])

    assert spread(repeats="auto") <= 0.1 < spread(repeats=1)
