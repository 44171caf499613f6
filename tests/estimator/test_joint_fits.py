"""Joint distributions as outcomes and as covariates, against simulations with a known truth."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter
from scipy.special import expit

import addmalts as am
from addmalts._estimator import copula
from addmalts._results.drawing import AS_DATA

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
LEVELS = np.arange(1, 10) / 10
VITALS = ["pressure", "pulse"]


def joint_of(table, channels=VITALS, **options):
    return am.Joint.from_readings(table, "id", channels, levels=LEVELS, **options)


def fit(data, outcome, covariates, held, **options):
    return am.fit(data, outcome, "t", covariates, distributions=held, repeats=1, **options)


def series(rng, correlations, sizes, memory=0.0, channels="ab"):
    """Each unit's normal readings. `correlations` may hold one for each reading."""
    tables = []
    for id, (r, size) in enumerate(zip(correlations, sizes, strict=True)):
        noise = rng.normal(size=(size + 100, len(channels)))
        z = lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=0)[100:]
        z[:, 1] = r * z[:, 0] + np.sqrt(1 - r**2) * z[:, 1]
        tables.append(np.column_stack([np.full(size, id), np.arange(size), z]))
    return pd.DataFrame(np.vstack(tables), columns=["id", "time", *channels]).astype({"id": int})


@pytest.fixture(scope="module")
def study():
    data, table = am.simulate.channels(300)
    vitals = joint_of(table, time="minute")
    return data, table, vitals, fit(data, "vitals", ["age"], {"vitals": vitals})


def test_each_part_has_its_true_effect(study):
    *_, result = study
    each = result["pressure"], result["pulse"], result.correlation("pulse", "pressure")
    for part, truth in zip(each, (-4, 0, -0.26), strict=True):
        low, high = part.ate().mean_effect().conf_int(0.01)
        assert low < truth < high
    assert (result.test_each().p_adjusted < 0.05).tolist() == [True, False, True]
    assert result.test_each().p_adjusted.min() == pytest.approx(result.test_no_effect().pvalue)
    assert result.test_each().pvalue["pulse"] == pytest.approx(
        result["pulse"].ate().test_no_effect().pvalue, abs=0.02
    )
    assert result.tidy().outcome.tolist() == list(result) == [*VITALS, *study[2].dependence()]


def test_without_covariates_each_term_has_welchs_test(study):
    data, _, vitals, _ = study
    result, terms = fit(data, "vitals", [], {"vitals": vitals}), vitals.dependence()
    welch = stats.ttest_ind(terms[data.t == 1], terms[data.t == 0], equal_var=False)
    np.testing.assert_allclose(result.tidy().eval("estimate / se")[2:], welch.statistic, rtol=1e-6)


def test_it_is_saved_summarised_and_reported(study, tmp_path):
    *_, result = study
    result.save(tmp_path / "fit")
    for copy in (am.load(tmp_path / "fit"), pickle.loads(pickle.dumps(result))):
        assert str(copy.summary()) == str(result.summary())
        assert copy.correlation(*VITALS).params.equals(result.correlation(*VITALS).params)
    assert "Any change in" in str(result.summary()) and "^2" not in str(result.summary())
    result.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "Any change in" in page and "normal scores" in page
    assert result.plot(AS_DATA).rows == [*VITALS, "pressure with pulse"]
    assert set(result.plot(AS_DATA, kind="curves").table.outcome) == set(VITALS)


def test_the_contours_have_each_arms_means_and_correlation(study):
    *_, result = study
    grid = result.plot_joint("pulse", "pressure", AS_DATA).table
    parts = result["pulse"], result["pressure"], result.correlation(*VITALS)
    for arm in ("treated", "control"):
        wanted = [getattr(part.ate().mean_effect(), arm) for part in parts]
        means = grid[arm] @ grid[["x", "y"]]
        covariance = np.cov(grid[["x", "y"]].T, aweights=grid[arm])
        np.testing.assert_allclose(means, wanted[:2], atol=0.3)
        assert covariance[0, 1] / np.sqrt(np.diag(covariance).prod()) == pytest.approx(
            wanted[2], abs=0.04
        )


def test_the_contours_turn_with_the_channels():
    """b follows the square of a, and not the reverse."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"id": np.arange(4000) % 40, "a": rng.normal(size=4000)})
    table["b"] = table.a**2 + rng.normal(size=4000)
    result = fit(
        pd.DataFrame({"t": np.arange(40) % 2}), "y", [], {"y": joint_of(table, ["a", "b"])}
    )
    one, other = (result.plot_joint(*pair, AS_DATA).layers[0] for pair in ("ab", "ba"))
    np.testing.assert_allclose(one.heights, other.heights.T, atol=1e-5)
    given_a = one.y @ one.heights / one.heights.sum(axis=0)
    assert min(given_a[[15, -16]]) > given_a[40] + 1


@pytest.mark.parametrize("r", [-0.9, 0, 0.5])
def test_the_terms_of_a_normal_copula_give_that_copula(r):
    cells = copula.cell_shares(np.array([r, 0, 0, r**2]))
    assert cells[:28, :28].sum() == pytest.approx(0.25 + np.arcsin(r) / (2 * np.pi), abs=0.003)


@pytest.mark.parametrize(
    ("sizes", "memory", "time"),
    [((30, 600), 0.95, "time"), ((12, 200), 0, None)],
    ids=["wear", "counts"],
)
@pytest.mark.slow
def test_unequal_series_pass_for_no_change_in_dependence(sizes, memory, time):
    n, rng = 1000, np.random.default_rng(0)
    data = pd.DataFrame({"t": np.arange(n) % 2})
    table = series(rng, np.full(n, 0.8), np.take(sizes, data.t), memory)
    joint = joint_of(table, ["a", "b"], time=time)
    terms = joint.dependence()
    assert np.abs(stats.ttest_ind(terms[1::2], terms[::2]).statistic).max() > 5
    result = fit(data, "y", [], {"y": joint})
    assert result.tidy().eval("estimate / se")[2:].abs().max() < 3
    assert "unequal_pairs" in result.diagnostics().code.tolist()
    shuffled = {"y": joint_of(table.sample(frac=1, random_state=0), ["a", "b"], time=time)}
    pd.testing.assert_frame_equal(fit(data, "y", [], shuffled).tidy(), result.tidy())


def test_a_slower_sensor_passes_for_no_change_in_dependence():
    n, rng = 1000, np.random.default_rng(0)
    data, table = pd.DataFrame({"t": np.arange(n) % 2}), series(rng, np.full(n, 0.8), [240] * n)
    table = table[(table.id % 2 == 0) | (table.time % 20 == 0)]
    result = fit(data, "y", [], {"y": joint_of(table, ["a", "b"], time="time")})
    assert result.tidy().eval("estimate / se")[2:].abs().max() < 3
    assert result.diagnostics().message.str.contains("average piece of 12 readings").any()


def test_one_of_many_correlations_is_adjusted_as_it_would_be_alone():
    n, rng = 400, np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(n, 3))).add_prefix("x")
    data["t"] = rng.random(n) < expit(data.x0.abs() - 0.8)
    table = series(rng, np.tanh(0.4 * data.x0.abs()), [100] * n, channels="abcdef")
    joint, covariates = joint_of(table, list("abcdef")), ["x0", "x1", "x2"]
    among = fit(data, "y", covariates, {"y": joint}).correlation("a", "b")
    alone = fit(data.assign(y=joint.dependence()["a with b"]), "y", covariates, {})
    assert among.params.item() == pytest.approx(alone.params.item(), abs=alone.bse.item())
    assert among.bse.item() < 1.15 * alone.bse.item()


def test_a_covariate_is_matched_on_the_terms_that_differ_between_units():
    """The confounder is an X in the scatter of a and b, which has no correlation."""
    n, rng = 400, np.random.default_rng(0)
    strength = rng.uniform(0, 0.9, n)
    table = series(rng, [s * rng.choice([-1, 1], 400) for s in strength], [400] * n, channels="abc")
    held, x = {"before": joint_of(table, list("abc"))}, stats.zscore(strength**2)
    data = pd.DataFrame({"t": rng.random(n) < expit(x)})
    data["y"] = x + 0.5 * rng.normal(size=n)
    result = fit(data, "y", ["before"], held)
    parts = ["a", "b", "c", "a with b", "a^2 with b^2", "a with c", "b with c"]
    assert result.balance().index.tolist() == [f"before: {part}" for part in parts]
    assert result.metric.idxmax() == "before: a^2 with b^2"
    assert abs(result.params.item()) < 0.25 < 0.7 < data.groupby("t").y.mean().diff().iloc[1]
    assert "before: a with b" in result.matched_group(0)
    assert len(result.predict(data[:5], held)) == 5
    assert result.ate("`before: a with b` > 0").nobs < n


def test_gaps_are_those_of_the_whole_or_of_each_part(study):
    data, table, *_ = study
    table = table.assign(
        pulse=table.pulse.mask((table.id < 20) | ((table.id < 30) & (table.minute > 20)))
    )
    held = {"vitals": joint_of(table[table.id > 0], missing="drop")}
    with pytest.raises(ValueError, match=r"30 units.*'no readings of pulse', 'too few readings"):
        fit(data, "vitals", ["age"], held)
    dropped = fit(data, "vitals", ["age"], held, missing="drop")
    assert dropped.nobs == 270
    assert dropped.attrition().missing.reason[5] == "no value for vitals (no readings of pulse)"
    kept = fit(data, "vitals", ["age"], held, missing="keep")
    assert kept.tidy().measured.tolist() == [299, 280, 270, 270, 270, 270]
    matched = fit(data.assign(y=data.age), "y", ["vitals"], held, missing="keep")
    assert matched.nobs == 300 and matched.metric.index.str.endswith("missing").sum() >= 3
    assert len(matched.predict(data[:40], held)) == 40


def test_visits_and_changes(study):
    data, _, after, _ = study
    before = joint_of(am.simulate.channels(300, null=True)[1].iloc[::2], time="minute")
    held = {"before": before, "after": after}
    visits = fit(data, ["before", "after"], [], held)
    change = am.from_formula("after - before ~ 1", data, "t", distributions=held)
    each = [visits.correlation(*VITALS, outcome=name).ate() for name in ("after", "before")]
    np.testing.assert_allclose(change.correlation(*VITALS).bse, (each[0] - each[1]).bse)
    np.testing.assert_allclose(
        change["pulse"].params,
        (visits["after: pulse"].ate() - visits["before: pulse"].ate()).params,
    )
    with pytest.raises(ValueError, match="Say which of 'before', 'after'"):
        visits.correlation(*VITALS)
    with pytest.raises(ValueError, match="A change is no distribution"):
        change.plot_joint(*VITALS)
    with pytest.raises(ValueError, match="Both must be joint"):
        fit(data, "after", [], held | {"pulse": before["pulse"]}, change_from="pulse")
    adjusted = fit(data, "after", ["age", "before"], held, metric={"age": 1, "before": 2})
    assert adjusted["pulse"].metric["before: pulse"] == pytest.approx(
        2 * adjusted["pulse"].metric["age"]
    )


def test_wrong_questions_are_refused(study):
    data, _, vitals, result = study
    for ask, words in [
        (lambda: result.correlation("pulse", "pulse"), "named twice"),
        (lambda: result.correlation("pulse", "presure"), "Did you mean 'pressure'"),
        (lambda: result.plot_joint(*VITALS, kind="both"), "'arms', 'difference'"),
        (lambda: am.simulate.visits(60).fit().correlation(*VITALS), "several channels"),
        (lambda: fit(data.assign(**{"v: pulse": 1}), "v", [], {"v": vitals}), "Rename that one"),
        (lambda: am.from_formula("age ~ C(v)", data, "t", distributions={"v": vitals}), "Remove C"),
    ]:
        with pytest.raises(ValueError, match=words):
            ask()


def test_an_ordinary_study_gets_no_warning():
    data, table = am.simulate.channels(seed=1)
    with warnings.catch_warnings():
        warnings.simplefilter("error", am.AddMaltsWarning)
        result = fit(data, "vitals", ["age"], {"vitals": joint_of(table, time="minute")})
    assert result.diagnostics().empty
