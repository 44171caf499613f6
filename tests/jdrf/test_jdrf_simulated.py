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
@pytest.mark.slow
def test_loader_and_fit_recover_the_effect(truth, trial, result, subset):
    ids = (trial.patients.query(subset) if subset else trial.patients).index
    expected, effect = truth.effects(LEVELS).loc[ids].mean(), result.ate(subset)
    assert np.all(np.abs(effect.params - expected) < 3.5 * effect.bse)
    # The intervals are narrow enough for this to mean something: they rule out no effect.
    assert effect.conf_int().loc[0.9].max() < 0


@pytest.mark.slow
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


@pytest.mark.slow
def test_after_the_crossover_the_arms_do_not_differ(truth):
    late = am.jdrf.load(truth.folder, window="from_week27", levels=LEVELS)
    effect = fitted(late).ate(RESPONDERS)
    assert np.all(np.abs(effect.params) < 3.5 * effect.bse)


@pytest.mark.slow
def test_the_true_effect_is_largest_in_older_patients_with_low_hba1c(truth, trial):
    top = truth.effects([0.975])[0.975][trial.patients.index]
    chosen = trial.patients.eval(RESPONDERS).astype(bool)
    assert top[chosen].mean() < 3 * top[~chosen].mean() < 0


@pytest.mark.slow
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


@pytest.mark.parametrize("kind", range(len(model.SENSORS)))
@pytest.mark.slow
def test_the_stated_truth_is_that_of_a_long_trace(small, kind):
    wearers = small._patients.query("sensor == @kind")
    patient = wearers.loc[small.effects([0.9]).loc[wearers.index].idxmin().item()]
    sensor, z = model.SENSORS[kind], model.trace(5000, np.random.default_rng(5))
    shapes = [(patient[f"centre_{arm}"], patient[f"spread_{arm}"]) for arm in (0, 1)]
    without, seeing = (sensor.glucose_at(z, *shape) for shape in shapes)
    observed = np.quantile(seeing, LEVELS) - np.quantile(without, LEVELS)
    np.testing.assert_allclose(observed, small.effects(LEVELS).loc[patient.name], atol=0.5)
    for low, high in [(70, 180), (-np.inf, 54), (40, 400), (39, 401), (250.2, np.inf), (151, 151)]:
        shares = [pd.Series(sensor.readings(z, *x)).between(low, high).mean() for x in shapes]
        stated = [sensor.share_between(low, high, *shape) for shape in shapes]
        assert stated == pytest.approx(shares, rel=0.05, abs=0.002)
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
    assert rows[rows["file"].str.contains("RTCGM")].groupby("PtID")["file"].nunique().max() > 1
    assert rows.duplicated(["PtID", "time"]).any()
    baseline = rows[rows["file"] == "Blind_Baseline"]
    assert baseline.groupby("PtID")["time"].diff().max() > pd.Timedelta(hours=2)


def test_each_patient_keeps_one_sensor(small, rows):
    rows = rows.dropna()
    for kind, own in rows.groupby(rows["PtID"].map(small._patients["sensor"])):
        sensor = model.SENSORS[kind]
        assert own["Glucose"].between(*sensor.limits).all()
        assert np.gcd.reduce(own["Glucose"].astype(int)) == sensor.resolution
        intervals = own.groupby(["PtID", "file"])["time"].diff().groupby(own["PtID"]).median()
        assert (intervals == pd.Timedelta(minutes=sensor.minutes)).all()


def baseline_readings(folder):
    """With each patient's kind of sensor, told from the readings alone."""
    (file,) = folder.rglob("tblADataRTCGM_Blind_Baseline.csv*")
    table = pd.read_csv(file).dropna()
    table = table.assign(time=pd.to_datetime(table["DeviceDtTm"].str[:19])).sort_values("time")
    ids = table["PtID"]
    seconds = table["time"].groupby(ids).diff().dt.total_seconds()
    minutes = (seconds.groupby(ids).transform("median") / 60).round().astype(int).astype(str)
    even = (table["Glucose"] % 2 == 0).groupby(ids).transform("all")
    return table.assign(sensor=minutes + np.where(even, " minutes, even", " minutes"))


@pytest.fixture(scope="module")
def baselines(truth, data_dir):
    return baseline_readings(truth.folder), baseline_readings(data_dir / "jdrf_readings")


def test_the_sensors_have_the_real_shares_and_ranges(baselines):
    simulated, real = (
        table.groupby("sensor").agg(
            patients=("PtID", "nunique"), low=("Glucose", "min"), high=("Glucose", "max")
        )
        for table in baselines
    )
    assert real["patients"].to_dict() == {
        "10 minutes": 105,
        "5 minutes": 109,
        "5 minutes, even": 213,
    }
    pd.testing.assert_frame_equal(simulated[["low", "high"]], real[["low", "high"]].astype(float))
    np.testing.assert_allclose(simulated["patients"] / 451, real["patients"] / 427, atol=0.005)


def test_readings_pile_up_at_the_codes_as_the_real_ones_do(baselines):
    simulated, real = (table["Glucose"].value_counts(normalize=True) for table in baselines)
    for code, neighbour in [(39, 41), (401, 399)]:
        assert simulated[code] == pytest.approx(real[code], rel=0.35)
        assert all(shares[code] > 10 * shares[neighbour] for shares in (simulated, real))


@pytest.mark.parametrize(
    ("low", "high", "factor"), [(0, 39, 3), (0, 69, 1.3), (181, 700, 1.15), (401, 700, 2)]
)
def test_each_sensor_has_about_the_real_share_of_lows_and_highs(baselines, low, high, factor):
    simulated, real = (
        table["Glucose"].between(low, high).groupby(table["sensor"]).mean() for table in baselines
    )
    assert (simulated / real).between(1 / factor, factor).all()


def test_baseline_quantiles_have_the_real_level_and_vary_as_much(baselines):
    simulated, real = (
        table.groupby("PtID")["Glucose"].quantile([0.025, 0.5, 0.975]).unstack()
        for table in baselines
    )
    np.testing.assert_allclose(simulated.mean(), real.mean(), rtol=0.05)
    np.testing.assert_allclose(simulated.std(), real.std(), rtol=0.2)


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
