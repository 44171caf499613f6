"""The simulated trial: its files, its stated truth, and the recovery of that truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import addmalts as am
from addmalts.simulate import _trial_model as model
from addmalts.simulate import jdrf_trial

LEVELS = np.arange(1, 40) / 40
RESPONDERS = "age >= 55 and low_hba1c"


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    return jdrf_trial(tmp_path_factory.mktemp("trial"), wear=0)


@pytest.fixture(scope="module")
def trial(truth):
    return am.jdrf.load(truth.folder, levels=LEVELS)


def fitted(trial):
    return am.fit(
        trial.patients, "glucose", "treated", trial.covariates, distributions=trial.distributions
    )


@pytest.fixture(scope="module")
def result(trial):
    return fitted(trial)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return jdrf_trial(tmp_path_factory.mktemp("small"), n=30, seed=1, wear=0.2)


@pytest.fixture(scope="module")
def rows(small):
    files = sorted(small.folder.glob("DataTables/tblADataRTCGM_*.csv"))
    table = pd.concat(pd.read_csv(file).assign(file=file.stem[14:]) for file in files)
    return table.assign(time=pd.to_datetime(table["DeviceDtTm"].str[:19]))


@pytest.mark.parametrize("subset", [None, "age >= 55", RESPONDERS])
def test_loader_and_fit_recover_the_effect(truth, trial, result, subset):
    ids = (trial.patients.query(subset) if subset else trial.patients).index
    expected, effect = truth.effects(LEVELS).loc[ids].mean(), result.ate(subset)
    assert np.all(np.abs(effect.params - expected) < 3.5 * effect.bse)
    # The intervals are narrow enough for this to mean something: they rule out no effect.
    assert effect.conf_int().loc[0.9].max() < 0


def test_the_effect_on_time_in_range_is_recovered(truth, trial):
    data = trial.patients.assign(in_range=trial.time_in_range(70, 180))
    baseline = {"baseline": trial.baseline}
    result = am.fit(data, "in_range", "treated", trial.covariates, distributions=baseline)
    expected = truth.time_in_range_effects(70, 180)[data.index].mean()
    assert abs(result.params.iloc[0] - expected) < 3.5 * result.bse.iloc[0]


def test_patients_without_counterparts_are_flagged_by_the_papers_rule(truth, trial, result):
    alone = truth.no_overlap[trial.patients.index]
    assert alone.sum() >= 4
    assert trial.patients[alone].eval("severe_hypo and not treated").all()
    assert trial.patients.query("severe_hypo and treated and age >= 25").empty
    assert result.overlap("paper")["flagged"][alone].mean() > 0.5


def test_after_the_crossover_the_arms_do_not_differ(truth):
    late = am.jdrf.load(truth.folder, window="from_week27", levels=LEVELS)
    effect = fitted(late).ate(RESPONDERS)
    assert np.all(np.abs(effect.params) < 3.5 * effect.bse)


def test_the_true_effect_is_largest_in_older_patients_with_low_hba1c(truth, trial):
    top = truth.effects([0.975])[0.975][trial.patients.index]
    chosen = trial.patients.eval(RESPONDERS).astype(bool)
    assert top[chosen].mean() < 3 * top[~chosen].mean() < 0


def test_the_trial_says_that_it_is_simulated_and_accounts_for_everyone(truth, trial):
    assert trial.simulated and str(trial).startswith("Simulated trial")
    assert sorted([*trial.patients.index, *trial.excluded.index]) == list(range(1, 452))
    assert {
        "no HbA1c at randomisation",
        "no readings in the window",
        "control whose sensor was not blinded",
    } <= set(trial.excluded["reason"])
    files = truth.folder.glob("DataTables/tblADataRTCGM_*.csv")
    assert trial.rows.sum() == sum(file.read_bytes().count(b"\n") - 1 for file in files)


def test_the_stated_truth_is_that_of_a_long_trace(small):
    patient = small._patients.loc[small.effects([0.9]).idxmin().item()]
    z = model.trace(5000, np.random.default_rng(5))
    without, seeing = (
        model.glucose_at(z, patient[f"centre_{arm}"], patient[f"spread_{arm}"]) for arm in (0, 1)
    )
    observed = np.quantile(seeing, LEVELS) - np.quantile(without, LEVELS)
    np.testing.assert_allclose(observed, small.effects(LEVELS).loc[patient.name], atol=0.5)
    for low, high in [(70, 180), (-np.inf, 54), (40, 400), (250.2, np.inf)]:
        shares = [pd.Series(x.round()).between(low, high).mean() for x in (without, seeing)]
        expected = small.time_in_range_effects(low, high)[patient.name]
        assert shares[1] - shares[0] == pytest.approx(expected, abs=0.003)


def test_traces_are_normal_in_the_long_run_smooth_and_follow_meals():
    z = model.trace(3000, np.random.default_rng(1))
    assert stats.kstest(z, "norm").statistic < 0.015
    assert np.corrcoef(z[1:], z[:-1])[0, 1] > 0.98
    by_hour = z.reshape(-1, 24, 12).mean(axis=(0, 2))
    assert by_hour[[9, 14, 20]].min() > by_hour[4] + 0.7


def test_the_files_have_the_quirks_of_the_download(rows):
    assert list(rows.columns[:4]) == ["RecID", "PtID", "DeviceDtTm", "Glucose"]
    assert rows["file"].nunique() == 19
    assert set(rows["DeviceDtTm"].str.len()) == {26, 29}
    assert (rows["Glucose"].min(), rows["Glucose"].max()) == (40, 400)
    assert rows[rows["file"].str.contains("RTCGM")].groupby("PtID")["file"].nunique().max() > 1
    assert rows.duplicated(["PtID", "time"]).any()
    baseline = rows[rows["file"] == "Blind_Baseline"]
    assert baseline.groupby("PtID")["time"].diff().max() > pd.Timedelta(hours=2)


def test_the_loader_agrees_with_plain_pandas(small, rows):
    trial = am.jdrf.load(small.folder, window=(10, 40), control_readings="all", levels=[0.25, 1])
    days = (rows["time"] - rows["PtID"].map(trial.patients["randomised"])).dt.days
    kept = rows[days.between(70, 279)].dropna().drop_duplicates(["PtID", "time", "Glucose"])
    glucose = kept.groupby("PtID")["Glucose"]
    expected = [np.quantile(x, [0.25, 1], method="inverted_cdf") for _, x in glucose]
    np.testing.assert_array_equal(trial.outcome.to_frame(), expected)
    np.testing.assert_allclose(
        trial.time_in_range(63, 140), glucose.agg(lambda x: x.between(63, 140).mean())
    )


def test_the_tables_have_the_real_columns(small, data_dir):
    for name, extra in [("tblAPtSummary.csv", ["Simulated"]), ("tblALabHbA1c.csv", [])]:
        real = pd.read_csv(data_dir / "jdrf" / name).columns
        assert list(pd.read_csv(small.folder / "DataTables" / name).columns) == [*real, *extra]


def test_the_seed_decides_every_byte(tmp_path):
    def written(seed):
        folder = jdrf_trial(tmp_path, n=10, seed=seed).folder
        return [file.read_bytes() for file in sorted(folder.glob("DataTables/*.csv"))]

    assert written(3) != written(4) and written(3) == written(3)


@pytest.mark.parametrize(
    "name", ["DataTables/tblAPtSummary.csv", "tblADataRTCGM_Blind_Baseline.csv"]
)
def test_real_data_are_never_overwritten(tmp_path, name):
    (tmp_path / "DataTables").mkdir()
    (tmp_path / name).write_text("RecID,PtID\n")
    with pytest.raises(FileExistsError, match="may be real"):
        jdrf_trial(tmp_path, n=10)
    assert [file.read_text() for file in tmp_path.rglob("*.*")] == ["RecID,PtID\n"]


@pytest.mark.parametrize("options", [{"n": 9}, {"n": 20.5}, {"seed": -1}, {"wear": 2}])
def test_bad_options(tmp_path, options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must be"):
        jdrf_trial(tmp_path, **options)
