"""Clustered and stratified variances against R's clubSandwich and survey."""

import subprocess

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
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
    strata = None if stratum is None else inference.Strata(stratum, np.bincount(stratum))
    matches = matching.weighted(matching.match(np.zeros(y.shape), t), weights)
    model, clusters = (
        inference.adjust(y, t, 0 * y, 0 * y),
        inference.Clusters(data.g.to_numpy(), strata),
    )
    of_units = inference.weights_for(weights, t, matches, model.step)
    return estimate_of(scores_of(y, of_units, matches, model, clusters))


def clustered(sizes, treated, seed=0):
    rng, g = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    y = rng.normal(size=len(sizes))[g] + rng.normal(size=len(g))
    return pd.DataFrame({"g": g, "t": 1 * treated(g), "y": y, "w": 1.0})


CR2 = "unlist(coef_test(lm(y ~ t, d), 'CR2', cluster = d$g)[2, c('beta', 'SE', 'df_Satt')])"


DESIGNS = [
    ([6] * 14, lambda g: g < 4, False),
    ([6] * 14, lambda g: np.arange(len(g)) % 2, True),
    (range(2, 30, 2), lambda g: g % 3 == 0, False),
    (range(2, 30, 2), lambda g: np.arange(len(g)) % 5 < 2, False),
]


@pytest.mark.parametrize(("sizes", "treated", "balanced"), DESIGNS)
def test_a_difference_in_means_has_the_cr2_variance(in_r, sizes, treated, balanced):
    data = clustered(sizes, treated)
    found, (estimate, se, df) = difference_in_means(data), in_r("clubSandwich", data, CR2)
    assert (found.effect.item(), found.se.item()) == pytest.approx((estimate, se))
    if balanced:  # then Satterthwaite's are exact
        assert found.df == pytest.approx(df, rel=0.01)


@pytest.mark.parametrize(("sizes", "treated"), [design[:2] for design in DESIGNS])
@pytest.mark.slow
def test_the_t_limits_of_few_clusters_are_those_of_simulated_normal_errors(sizes, treated):
    """Each column is a study of its own. Satterthwaite's limits reject too few of them."""
    data, rng = clustered(sizes, treated), np.random.default_rng(1)
    t, clusters = data.t.to_numpy(dtype=bool), inference.Clusters(data.g.to_numpy())
    matches, rejected = matching.match(np.zeros((len(t), 1)), t), []
    for _ in range(40):
        y = rng.normal(size=(len(sizes), 500))[data.g] + rng.normal(size=(len(t), 500))
        model = inference.adjust(y, t, 0 * y, 0 * y)
        weights = inference.weights_for(t | ~t, t, matches, model.step)
        found = estimate_of(scores_of(y, weights, matches, model, clusters))
        rejected.append(np.abs(found.effect) > inference.critical_values(found, 0.05) * found.se)
    assert np.mean(rejected) == pytest.approx(0.05, abs=0.006)


def test_independent_units_get_the_variance_hc2_and_welchs_degrees_of_freedom():
    data = clustered([1] * 40, lambda g: g < 12).assign(y=np.tile([-2.0, -1, 1, 2], 10))
    found, ols = difference_in_means(data), smf.ols("y ~ t", data).fit(cov_type="HC2")
    assert found.se.item() == pytest.approx(ols.bse.t)
    assert found.df == pytest.approx((1 / 12 + 1 / 28) ** 2 / (12**-2 / 11 + 28**-2 / 27))


DESIGN = "s <- svydesign(~psu, strata = ~h, weights = ~w, nest = TRUE, data = d); "


@pytest.mark.parametrize("noise", [0, 0.5])
def test_a_weighted_difference_has_the_surveys_variance(in_r, noise):
    data = clustered([8] * 30, lambda g: np.arange(len(g)) % 2)
    uneven = np.exp(noise * np.random.default_rng(1).normal(size=240))
    data = data.assign(w=(1 + data.index % 8) * uneven, h=data.g // 3, psu=data.g % 3)
    found = difference_in_means(data, np.arange(30) // 3)
    code = DESIGN + "m <- svyglm(y ~ t, s); c(coef(m)[2], SE(m)[2], degf(s))"
    estimate, se, df = in_r("survey", data, code)
    assert found.effect.item() == pytest.approx(estimate)
    assert (found.se.item(), found.df) == pytest.approx((se, df))


# The effect in each sex, averaged over the population's sexes, by the delta method.
POSTSTRATIFIED = DESIGN + (
    "m <- svymean(~ I(t * x * y) + I(t * x) + I((1 - t) * x * y) + I((1 - t) * x) +"
    "I(t * (1 - x) * y) + I(t * (1 - x)) + I((1 - t) * (1 - x) * y) + I((1 - t) * (1 - x)), s);"
    "names(m) <- LETTERS[1:8]; dimnames(attr(m, 'var')) <- list(names(m), names(m));"
    "e <- svycontrast(m, quote((B + D) * (A / B - C / D) + (F + H) * (E / F - G / H)));"
    "c(coef(e), SE(e))"
)


@pytest.fixture(scope="module")
def nhanes(data_dir):
    people = pd.read_csv(data_dir / "nhanes/units.csv").drop(columns="WTMEC2YR")
    people = people.merge(pd.read_csv(data_dir / "nhanes/design.csv")).query("age >= 20")
    names = {"n_1_1000": "y", "married": "t", "WTMEC2YR": "w", "SDMVPSU": "psu", "SDMVSTRA": "h"}
    return people[list(names)].rename(columns=names).assign(x=people.gender - 1)


def survey_fit(data, **options):
    design = {"sample_weight": "w", "cluster": "psu", "survey_strata": "h"}
    return am.fit(data, "y", "t", ["x"], repeats=1, **design, **options)


def in_survey(in_r, data, domain="TRUE"):
    """The poststratified estimate in a domain, its standard error and its degrees of freedom."""
    code = POSTSTRATIFIED.replace("m <- ", f"s <- subset(s, {domain}); m <- ", 1)
    return in_r("survey", data, code.replace("SE(e))", "SE(e), degf(s))"))


@pytest.mark.parametrize("corrected", [False, True])
def test_a_fit_to_nhanes_is_the_surveys_poststratified_estimate(in_r, nhanes, corrected):
    result = survey_fit(nhanes, bias_correction=corrected)
    estimate, se, df = in_survey(in_r, nhanes)
    assert result.params.item() == pytest.approx(estimate, abs=0.05 * se if corrected else 1e-9)
    assert result.bse.item() == pytest.approx(se, rel=0.02) and result.df_resid == df == 15


def test_a_domain_of_two_strata_is_the_surveys(in_r, nhanes):
    domain = f"h <= {nhanes.h.min() + 1}"
    effect, (estimate, se, df) = survey_fit(nhanes).ate(domain), in_survey(in_r, nhanes, domain)
    assert effect.params.item() == pytest.approx(estimate, abs=0.1 * se)
    assert effect.bse.item() == pytest.approx(se, rel=0.05) and effect.df_resid == df == 2


@pytest.mark.parametrize("emptied", [{"w": 0.0}, {"y": np.nan}])
def test_a_cluster_without_units_stays_in_the_design(in_r, nhanes, emptied):
    gone = (nhanes.h < nhanes.h.min() + 3) & (nhanes.psu == 1)
    data = nhanes.assign(**{name: nhanes[name].mask(gone, to) for name, to in emptied.items()})
    result = survey_fit(data, missing="drop", bias_correction=False)
    estimate, se, df = in_survey(in_r, nhanes.assign(kept=1 * ~gone), "kept == 1")
    assert result.params.item() == pytest.approx(estimate)
    assert result.bse.item() == pytest.approx(se, rel=0.02) and result.df_resid == df == 12


def test_pairs_of_clusters_get_about_the_paired_standard_error():
    data = clustered([8] * 60, lambda g: g % 2)
    rng = np.random.default_rng(1)
    data = data.assign(pair=data.g // 2, x=rng.normal(size=480))
    data["y"] += 5 * rng.normal(size=30)[data.pair]
    result = am.fit(data, "y", "t", ["x"], exact="pair", cluster="g")
    differences = data.groupby("g").y.mean().diff()[1::2]
    assert result.bse.item() == pytest.approx(differences.sem(), rel=0.1)
    assert 24 < result.df_resid <= 29.5
