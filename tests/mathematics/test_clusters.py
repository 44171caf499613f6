"""Clustered and stratified variances against R's clubSandwich and survey."""

import subprocess

import numpy as np
import pandas as pd
import pytest
from oracle import estimate_of, scores_of

import addmalts as am
from addmalts import inference, matching

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")


@pytest.fixture
def in_r(rscript):
    """The numbers that R code gives for a table `d`."""

    def run(package, data, code):
        script = f"d <- read.csv('stdin'); library({package}); cat(format({{{code}}}, digits = 15))"
        command = [rscript(package), "-e", script]
        output = subprocess.check_output(command, input=data.to_csv(), text=True)
        return np.array(output.split(), dtype=float)

    return run


def difference_in_means(data, stratum=None):
    """Every unit is matched to the whole other arm, and the model predicts nothing."""
    y, t, weights = data[["y"]].to_numpy(), data.t.to_numpy(dtype=bool), data.w.to_numpy()
    matches = matching.weighted(matching.match(np.zeros(y.shape), t), weights)
    model, clusters = (
        inference.adjust(y, t, 0 * y, 0 * y),
        inference.Clusters(data.g.to_numpy(), stratum),
    )
    of_units = inference.weights_for(weights, t, matches, model.step)
    return estimate_of(scores_of(y, of_units, matches, model, clusters))


def clustered(sizes, treated, seed=0):
    rng, g = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    y = rng.normal(size=len(sizes))[g] + rng.normal(size=len(g))
    return pd.DataFrame({"g": g, "t": 1 * treated(g), "y": y, "w": 1.0})


CR2 = "unlist(coef_test(lm(y ~ t, d), 'CR2', cluster = d$g)[2, c('beta', 'SE', 'df_Satt')])"


@pytest.mark.parametrize(
    ("sizes", "treated", "equal"),
    [
        ([6] * 14, lambda g: g < 4, True),
        ([6] * 14, lambda g: np.arange(len(g)) % 2, True),
        (range(2, 30, 2), lambda g: g % 3 == 0, False),
        (range(2, 30, 2), lambda g: np.arange(len(g)) % 5 < 2, False),
    ],
)
def test_a_difference_in_means_has_the_cr2_variance(in_r, sizes, treated, equal):
    data = clustered(sizes, treated)
    found, (estimate, se, df) = difference_in_means(data), in_r("clubSandwich", data, CR2)
    assert (found.effect.item(), found.se.item()) == pytest.approx((estimate, se))
    # Ours also allow for the shared effect, which makes unequal clusters more unequal.
    assert (0.99 if equal else 0.55) * df < found.df <= df * (1 + 1e-9)


DESIGN = "s <- svydesign(~psu, strata = ~h, weights = ~w, nest = TRUE, data = d); "


@pytest.mark.parametrize(("noise", "tolerance"), [(0, 1e-9), (0.5, 0.03)])
def test_a_weighted_difference_has_the_surveys_variance(in_r, noise, tolerance):
    """They coincide where the clusters have equal leverage."""
    data = clustered([8] * 30, lambda g: np.arange(len(g)) % 2)
    uneven = np.exp(noise * np.random.default_rng(1).normal(size=240))
    data = data.assign(w=(1 + data.index % 8) * uneven, h=data.g // 3, psu=data.g % 3)
    found = difference_in_means(data, np.arange(30) // 3)
    code = DESIGN + "m <- svyglm(y ~ t, s); c(coef(m)[2], SE(m)[2], degf(s))"
    estimate, se, df = in_r("survey", data, code)
    assert found.effect.item() == pytest.approx(estimate)
    assert found.se.item() == pytest.approx(se, rel=tolerance)
    assert (0.7 if noise else 0.99) * df < found.df <= df * (1 + 1e-9)


# The effect in each sex, averaged over the population's sexes, by the delta method.
POSTSTRATIFIED = DESIGN + (
    "m <- svymean(~ I(t * x * y) + I(t * x) + I((1 - t) * x * y) + I((1 - t) * x) +"
    "I(t * (1 - x) * y) + I(t * (1 - x)) + I((1 - t) * (1 - x) * y) + I((1 - t) * (1 - x)), s);"
    "names(m) <- LETTERS[1:8]; dimnames(attr(m, 'var')) <- list(names(m), names(m));"
    "e <- svycontrast(m, quote((B + D) * (A / B - C / D) + (F + H) * (E / F - G / H)));"
    "c(coef(e), SE(e))"
)


@pytest.mark.parametrize("corrected", [False, True])
def test_a_fit_to_nhanes_is_the_surveys_poststratified_estimate(in_r, data_dir, corrected):
    people = pd.read_csv(data_dir / "nhanes/units.csv").drop(columns="WTMEC2YR")
    people = people.merge(pd.read_csv(data_dir / "nhanes/design.csv")).query("age >= 20")
    names = {"n_1_1000": "y", "married": "t", "WTMEC2YR": "w", "SDMVPSU": "psu", "SDMVSTRA": "h"}
    data = people[list(names)].rename(columns=names).assign(x=people.gender - 1)
    design = {"sample_weight": "w", "cluster": "psu", "survey_strata": "h"}
    result = am.fit(data, "y", "t", ["x"], bias_correction=corrected, **design)
    estimate, se = in_r("survey", data, POSTSTRATIFIED)
    assert result.params.item() == pytest.approx(estimate, abs=0.05 * se if corrected else 1e-9)
    assert result.bse.item() == pytest.approx(se, rel=0.08)


def test_pairs_of_clusters_get_about_the_paired_standard_error():
    data = clustered([8] * 60, lambda g: g % 2)
    rng = np.random.default_rng(1)
    data = data.assign(pair=data.g // 2, x=rng.normal(size=480))
    data["y"] += 5 * rng.normal(size=30)[data.pair]
    result = am.fit(data, "y", "t", ["x"], exact="pair", cluster="g")
    differences = data.groupby("g").y.mean().diff()[1::2]
    assert result.bse.item() == pytest.approx(differences.sem(), rel=0.1)
    assert 24 < result.df_resid <= 29.5
