import dataclasses
import datetime
import decimal
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oracle import Clinic

import addmalts as am
from addmalts import _pickles, inference
from addmalts._saved import codec
from addmalts.inference._estimate import by_paper

FILES = Path(__file__).parent / "saved"


@pytest.fixture
def papers_variance(monkeypatch):
    """Earlier releases gave it to independent units, so it shows that their files open whole."""
    monkeypatch.setattr(
        inference, "estimates", lambda s: {y.block.name: by_paper(s, y) for y in s.outcomes}
    )


def answers(result, subset):
    effect = result.ate(subset)
    return result.params, result.cov_params(), effect.params, effect.bse, result.matches()


@pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
@pytest.mark.parametrize(
    "options",
    [{}, {"train_size": 0.4, "estimand": "att"}, {"metric": "equal", "bias_correction": False}],
)
def test_a_loaded_fit_gives_the_same_answers(tmp_path, options):
    c = Clinic()
    c.data.loc[3, "age"] = np.nan
    result = c.fit(missing="drop", exact="site", caliper=1.0, **options).prune("paper")
    result.save(tmp_path / "fit")
    loaded = am.load(str(tmp_path / "fit"))
    for ask in (
        lambda r: answers(r, c.data.age > 40),
        lambda r: (
            r.cate(),
            r.cate("barycenter"),
            r.balance(),
            r.overlap(),
            r.dropped,
            r.unmatched,
        ),
        lambda r: (r.effect_on("sd").params, r.predict(c.data.iloc[5:], c.distributions)),
    ):
        assert all(a.equals(b) for a, b in zip(ask(result), ask(loaded), strict=True))
    assert str(loaded.summary()) == str(result.summary())


def test_every_usual_column_and_id_survives(tmp_path):
    c = Clinic(60)
    days = pd.date_range("2020-03-01", periods=60)
    columns = {
        "nullable": pd.array([1, None] * 30, "Int16"),
        "flag": pd.array([True, None] * 30, "boolean"),
        "arrow": pd.array(["é", None] * 30, "string[pyarrow]"),
        "bands": pd.cut(c.data.age, 3),
        "zoned": days.tz_localize("Europe/Paris"),
        "period": days.to_period("M"),
        "span": days - days[0],
        "mixed": [1, "a", None, np.inf, (1, 2), [3]] * 10,
        "dates": [datetime.date(2020, 1, 1), decimal.Decimal("1.10")] * 30,
        "y": c.y[:, 0],
    }
    data = c.data.assign(**columns).set_index(["site", "id"])
    data[7] = 1.5
    result = am.fit(data, "y", "arm", ["age", "bands", "zoned"], treated="CGM")
    result.save(tmp_path / "fit")
    loaded = am.load(tmp_path / "fit")
    pd.testing.assert_frame_equal(*(fit._fitted.analysis.design.table for fit in (loaded, result)))
    assert loaded.matched_group(data.index[0]).equals(result.matched_group(data.index[0]))
    assert loaded.ate(data.age > 30).params.equals(result.ate(data.age > 30).params)


@pytest.fixture
def saved(tmp_path):
    Clinic(60).fit().save(tmp_path / "fit")
    return tmp_path / "fit"


@pytest.mark.parametrize("kept", [0, 0.001, 0.5, 0.999])
def test_a_truncated_file_is_named_as_such(saved, kept):
    content = saved.read_bytes()
    saved.write_bytes(content[: int(kept * len(content))])
    with pytest.raises(ValueError, match="truncated or damaged"):
        am.load(saved)


def test_a_flipped_byte_in_a_number_is_noticed(saved):
    content = bytearray(saved.read_bytes())
    content[content.index(Clinic(60).y[30].tobytes())] ^= 1
    saved.write_bytes(content)
    with pytest.raises(ValueError, match="truncated or damaged"):
        am.load(saved)


def test_foreign_and_newer_files_are_refused(tmp_path):
    pd.DataFrame({"a": [1]}).to_pickle(tmp_path / "pickle")
    np.savez(tmp_path / "arrays.npz", a=[1])
    for name in ("pickle", "arrays.npz"):
        with pytest.raises(ValueError, match="not an addmalts results file"):
            am.load(tmp_path / name)
    with zipfile.ZipFile(tmp_path / "newer", "w") as file:
        file.writestr("manifest.json", json.dumps({"format": "addmalts results", "version": 99}))
    with pytest.raises(ValueError, match=r"version 99.*Upgrade"):
        am.load(tmp_path / "newer")


def test_a_failed_save_leaves_the_old_file_whole(saved, monkeypatch):
    before, result = saved.read_bytes(), am.load(saved)

    def full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(codec, "encode_index", full)
    with pytest.raises(OSError, match="No space"):
        result.save(saved)
    assert saved.read_bytes() == before and list(saved.parent.iterdir()) == [saved]


def test_the_released_format_1_opens_whole(papers_variance):
    """The file and its answers are never regenerated: users hold files like it."""
    result = am.load(FILES / "format1.addmalts")
    expected = json.loads((FILES / "format1.json").read_text())
    found = {
        "params": result.params,
        "bse": result.bse,
        "subgroup": result.ate("age > 40").params,
        "metric": result.metric,
        "weights": result.weights,
        "group": result.matched_group("p04").distance,
    }
    for name, values in found.items():
        np.testing.assert_allclose(values, expected[name], rtol=1e-9)
    assert result.dropped.index.tolist() == expected["dropped"]
    assert result.cate().shape == result.cate("barycenter").shape == (result.nobs, 5)
    assert "CGM" in str(result.summary())


def timed_fit():
    """What format2.addmalts holds: simulated series, worn for longer by the treated."""
    rng = np.random.default_rng(2)
    data = pd.DataFrame({"age": rng.uniform(20, 80, 40), "t": np.arange(40) % 2})
    unit = np.repeat(data.index, np.where(data.t, 120, 40))
    table = pd.DataFrame({"id": unit, "hour": np.arange(len(unit))})
    table[["y", "before"]] = rng.lognormal(5, 0.4, (len(unit), 2)).round(-1)
    held = {
        name: am.Distributions.from_readings(table, "id", name, time="hour", levels=[0.1, 0.5, 0.9])
        for name in ("y", "before")
    }
    return am.fit(data, "y", "t", ["age", "before"], distributions=held, k=3, repeats=1)


def about_readings(result):
    older, group = result.ate("age > 30").mean_effect(), result.matched_group(4)
    return {
        "params": result.params.tolist(),
        "mean": [older.estimate, older.se],
        "group": group[["y", "before"]].to_numpy().ravel().tolist(),
        "balance": result.balance().smd_after.tolist(),
    }


@pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
def test_a_saved_fit_keeps_what_it_knew_of_the_readings(tmp_path):
    result = timed_fit()
    result.save(tmp_path / "fit")
    loaded = am.load(tmp_path / "fit")
    assert about_readings(loaded) == about_readings(result)
    assert loaded.time_in_range(0, 60).tidy().equals(result.time_in_range(0, 60).tidy())
    assert loaded.effect_on("sd").tidy().equals(result.effect_on("sd").tidy())
    assert str(loaded.summary()) == str(result.summary())


def test_a_saved_fit_holds_no_readings_of_other_units(tmp_path):
    c = Clinic(60)
    samples = {id: np.full(20, 150.5) + id for id in c.ids} | {0: np.full(20, 171.25)}
    held = {"glucose": am.Distributions.from_samples(samples)}
    c.fit(covariates=["age"], distributions=held).save(tmp_path / "fit")
    content = (tmp_path / "fit").read_bytes()
    assert np.float64(250.5).tobytes() in content and np.float64(171.25).tobytes() not in content


@pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
def test_format_2_opens_whole(papers_variance):
    """The file and its answers are never regenerated: users hold files like it."""
    result = am.load(FILES / "format2.addmalts")
    expected = json.loads((FILES / "format2.json").read_text())
    for name, values in about_readings(result).items():
        np.testing.assert_allclose(values, expected[name], rtol=1e-9)
    assert result.time_in_range(0, 60).params.item() == pytest.approx(expected["low"], abs=0.002)
    assert "windows of" in str(result.summary()) and "is noise" in " ".join(
        str(result.summary()).split()
    )


def test_format_1_keeps_its_trimmed_mean_and_says_so():
    result = am.load(FILES / "format1.addmalts")
    weights = am.wasserstein.integration_weights(result.params.index)
    assert result.ate().mean_effect().estimate == pytest.approx(result.params @ weights)
    assert "Mean 0.1-0.9" in str(result.summary())


def survey_fit():
    """What format3.addmalts holds: a simulated survey, with ties among the matches."""
    c, rows = Clinic(60), np.arange(60)
    data = c.data.assign(age=(c.data.age / 20).round(), psu=rows % 2, h=rows // 10, w=1 + rows % 7)
    design = {"cluster": "psu", "survey_strata": "h", "sample_weight": "w"}
    return c.fit(data, ["age", "site"], k=3, repeats=1, **design)


def about_the_design(result):
    older = result.ate("age > 2")
    return {
        "params": result.params.tolist(),
        "older": [*older.params, *older.bse, older.df_resid],
        "weights": result.weights.tolist(),
        "propensities": result.propensities.tolist(),
        "balance": result.balance().smd_after.tolist(),
    }


@pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
def test_a_saved_fit_keeps_its_sampling_design(tmp_path):
    result = survey_fit()
    result.save(tmp_path / "fit")
    loaded = am.load(tmp_path / "fit")
    assert about_the_design(loaded) == about_the_design(result)
    assert loaded.effect_on("sd").tidy().equals(result.effect_on("sd").tidy())
    assert str(loaded.summary()) == str(result.summary())


@pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
def test_format_3_opens_whole():
    """The file and its answers are never regenerated: users hold files like it."""
    result = am.load(FILES / "format3.addmalts")
    expected = json.loads((FILES / "format3.json").read_text())
    found = about_the_design(result)
    # The variance is now the survey's, which the tests of clusters compare with R.
    assert found["older"][5:] == pytest.approx([*expected["older"][5:10], 12 - 6], rel=0.1)
    for name, values in (found | {"older": found["older"][:5]}).items():
        np.testing.assert_allclose(values, expected[name][: len(values)], rtol=1e-9, atol=1e-12)
    kept, new = (fit._fitted.analysis.design.clusters for fit in (result, survey_fit()))
    for clusters in (kept, new):
        assert clusters.of_unit.tolist() == (np.arange(60) // 10 * 2 + np.arange(60) % 2).tolist()
        assert clusters.strata.sizes.tolist() == [2] * 6


def test_an_older_fit_shows_propensities_but_does_not_claim_to_use_them():
    result = am.load(FILES / "format1.addmalts")
    assert result.propensities.between(0.05, 0.95).all()
    assert "doubly robust" not in str(result.summary())


def three_arm_fit():
    """What format4.addmalts holds: two of three simulated arms. The site is no covariate."""
    c = Clinic(90)
    c.data.loc[::6, "arm"] = "pump"
    return c.fit(c.data, ["age"], control="usual", k=3, repeats=1)


def about_the_arms(result):
    north = result.ate("site == 'north'")
    return {"params": result.params.tolist(), "north": [*north.params, *north.bse]}


@pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
def test_format_4_opens_whole():
    """The file and its answers are never regenerated: users hold files like it."""
    result = am.load(FILES / "format4.addmalts")
    expected = json.loads((FILES / "format4.json").read_text())
    for name, values in about_the_arms(result).items():
        np.testing.assert_allclose(values, expected[name], rtol=1e-9)
    assert result.dropped.equals(three_arm_fit().dropped)
    assert "left out 15 of pump" in str(result.summary())


@pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
@pytest.mark.parametrize("version", [1, 2, 3])
def test_older_fits_answer_the_newer_questions(version):
    result = am.load(FILES / f"format{version}.addmalts")
    cut = result.balance().mean_treated_before["age"]
    older, younger = result.ate(f"age > {cut}"), result.ate(f"age <= {cut}")
    contrast = result.contrast(f"age > {cut}", f"age <= {cut}")
    np.testing.assert_allclose(contrast.params, older.params - younger.params)
    np.testing.assert_allclose(result.projection([])["Intercept"].bse, result.bse)
    assert 0 < result.sensitivity(benchmark="age").robustness_value < 1


def doubtful_fit():
    """What format5.addmalts holds: a simulated study with a gap and a code for one."""
    c = Clinic(60)
    c.data.loc[3, "age"], c.data.loc[10:15, "age"] = np.nan, -999
    return c.fit(missing="drop", k=3, repeats=1)


@pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
def test_format_5_opens_whole(papers_variance):
    """The file and its answers are never regenerated: users hold files like it."""
    result = am.load(FILES / "format5.addmalts")
    expected = json.loads((FILES / "format5.json").read_text())
    for name, values in about_the_arms(result).items():
        np.testing.assert_allclose(values, expected[name], rtol=1e-9)
    assert result.diagnostics().code.tolist() == expected["codes"]
    assert "-999" in result.diagnostics().message[1]


def gapped_survey_fit():
    """What format6.addmalts holds: a simulated survey of villages, with an empty cluster."""
    c, rows = Clinic(120), np.arange(120)
    data = c.data.assign(psu=rows % 3, h=rows // 30, village=pd.Categorical(rows % 20))
    data["w"] = (1 + rows % 7) * ((data.h > 0) | (data.psu > 0))
    design = {"cluster": "psu", "survey_strata": "h", "sample_weight": "w"}
    return c.fit(data, ["age", "village"], k=3, repeats=1, **design)


@pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
def test_format_6_opens_whole():
    """The file and its answers are never regenerated: users hold files like it."""
    result = am.load(FILES / "format6.addmalts")
    expected = json.loads((FILES / "format6.json").read_text())
    for name, values in about_the_arms(result).items():
        np.testing.assert_allclose(values, expected[name], rtol=1e-9)
    assert result.dropped.equals(gapped_survey_fit().dropped)
    assert result._fitted.analysis.design.clusters.strata.sizes.tolist() == [3] * 4


def visits_fit():
    """What format7.addmalts holds: two simulated visits with dropouts."""
    trial = am.simulate.visits(n=60)
    short = {
        name: am.Distributions.from_quantiles(held.to_frame().iloc[:, ::8])
        for name, held in trial.distributions.items()
    }
    options = {"distributions": short, "missing": "keep", "k": 3, "repeats": 1}
    return am.fit(trial.data, ["visit1", "visit3"], "t", ["age", "baseline"], **options)


def about_the_visits(result):
    older = result["visit3"].ate("age > age.median()")
    return {
        "tidy": result.tidy()[["estimate", "se"]].to_numpy().ravel().tolist(),
        "older": [*older.params, *older.bse],
        "tipping": [result.attrition().tipping_point],
        "sd": [result["visit3"].effect_on("sd").mean_effect().estimate],
    }


@pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
def test_format_7_opens_whole():
    """The file and its answers are never regenerated: users hold files like it."""
    result = am.load(FILES / "format7.addmalts")
    expected = json.loads((FILES / "format7.json").read_text())
    for name, values in about_the_visits(result).items():
        np.testing.assert_allclose(values, expected[name], rtol=1e-9)
    assert result.attrition().measured.equals(visits_fit().attrition().measured)


def about_the_factors(result):
    older = result.ate("x0 > 0")
    return {
        "params": [*result.params, *result.bse],
        "older": [*older.params, *older.bse],
        "sd": [result.effect_on("sd").mean_effect().estimate],
    }


@pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
def test_format_8_opens_whole():
    """The file and its answers are never regenerated: users hold files like it.

    It is of a small simulated study, with repeats="auto", whose model is held as a large one's is.
    """
    result = am.load(FILES / "format8.addmalts")
    expected = json.loads((FILES / "format8.json").read_text())
    for name, values in about_the_factors(result).items():
        np.testing.assert_allclose(values, expected[name], rtol=1e-9)
    assert "SD over seeds 0.0" in str(result.summary())


def test_a_field_that_only_format_5_had_is_passed_over(tmp_path):
    with zipfile.ZipFile(FILES / "format5.addmalts") as old:
        members = {name: old.read(name) for name in old.namelist()}
    manifest = json.loads(members["manifest.json"])
    for name, content in manifest["records"]:
        content.update({"like": codec.encode(None)} if name == "Response" else {})
    with zipfile.ZipFile(tmp_path / "fit", "w") as new:
        for name, content in (members | {"manifest.json": json.dumps(manifest)}).items():
            new.writestr(name, content)
    assert am.load(tmp_path / "fit").params.equals(am.load(FILES / "format5.addmalts").params)


@pytest.mark.parametrize("version", [5, 6, 7, 8])
def test_the_names_in_the_format_stay(version):
    """Files hold these names. A new field needs a default, and any other change a migration."""
    today = {c.__name__: dataclasses.fields(c) for c in _pickles.CLASSES}
    for name, stored in json.loads((FILES / f"format{version}_fields.json").read_text()).items():
        assert set(stored) <= {field.name for field in today[name]}, name
        for field in today[name]:
            needed = field.default is field.default_factory is dataclasses.MISSING
            assert field.name in stored or not needed, (name, field.name)


def test_an_earlier_fit_lists_its_warnings_in_their_words():
    table = am.load(FILES / "format1.addmalts").diagnostics()
    assert table.query("code == 'earlier_release'").message.str.contains("Dropped").any()


def series(ids):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"id": pd.Index(ids).repeat(200), "gl": rng.lognormal(5, 0.3, 600)})
    table["time"] = pd.date_range("2024-01-01", periods=600, freq="15min")
    return am.Distributions.from_readings(table, "id", "gl", time="time")


@pytest.mark.parametrize(
    "ids", [["007", "7", "é"], [3, 2**60, -1], pd.date_range("2020", periods=3)]
)
def test_saved_distributions_keep_their_ids_and_readings(tmp_path, ids):
    for made in (series(ids), am.Distributions.from_quantiles(series(ids).to_frame())):
        made.save(tmp_path / "glucose")
        loaded = am.Distributions.load(tmp_path / "glucose")
        for ask in (am.Distributions.to_frame, am.Distributions.summaries, am.cgm.metrics):
            pd.testing.assert_frame_equal(ask(loaded), ask(made))


@pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
def test_saved_series_are_still_cut_to_equal_wear(tmp_path):
    data = pd.DataFrame({"age": np.arange(40.0), "t": np.arange(40) % 2})
    table = pd.DataFrame({"id": np.repeat(data.index, np.where(data.t, 120, 40))})
    table = table.assign(hour=table.index, y=np.random.default_rng(0).normal(size=len(table)))
    made = am.Distributions.from_readings(table, "id", "y", time="hour")
    made.save(tmp_path / "y")
    fits = [
        am.fit(data, "y", "t", "age", distributions={"y": y})
        for y in (made, am.Distributions.load(tmp_path / "y"))
    ]
    assert fits[0].params.equals(fits[1].params)
    assert "unequal_wear" in fits[1].diagnostics().code.tolist()


def test_each_loader_refuses_the_other_kind_of_file(saved):
    with pytest.raises(
        ValueError, match=r"not an addmalts distributions file.*Distributions\.save"
    ):
        am.Distributions.load(saved)
    series(list("abc")).save(saved)
    with pytest.raises(ValueError, match="not an addmalts results file"):
        am.load(saved)
