"""The report says what the fit did, in either format, and names nobody."""

import html
import io
import re
import sys
import warnings
from pathlib import Path

import docx
import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import image, pyplot

import addmalts as am
from addmalts._base.notes import Note, catalogue
from addmalts._results.document.content import INDENT, Items, Subheading
from addmalts._results.document.notes import WITHHELD, discreet
from addmalts._results.document.pictures import picture_of
from addmalts._results.document.writing import document_of
from addmalts._results.figure import Figure
from addmalts._results.fits import Fits
from addmalts._results.multi import fits_of
from addmalts._results.report import Table
from addmalts._results.results import fitted_of

pytestmark = pytest.mark.filterwarnings("ignore::addmalts.AddMaltsWarning")
N, ODD = 90, "<b>$x_{$ & y</b>"
QUICK = {"id": "pid", "treated": "new", "metric": "equal", "k": 3, "repeats": 1}


def patients():
    rng, rows = np.random.default_rng(0), np.arange(N)
    data = pd.DataFrame(
        {
            "pid": [f"PT{row:03d}" for row in rows],
            "arm": np.where(rows % 2, "new", "usual"),
            "age": rng.uniform(20, 70, N),
            ODD: rng.normal(size=N),
            "site": np.where(rows == 8, "PT008's home", rng.choice(["north", "south"], N)),
            "grade": pd.Categorical(rng.choice(["low", "high"], N), ["low", "mid", "high"], True),
            "smoker": rng.random(N) < 0.3,
            "seen": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 400, N), "D"),
            "weight": 1.0 + rows % 5,
            "clinic": rows // 3,
        }
    )
    for visit in ("y0", "y1", "y2"):
        data[visit] = data.age / 10 + 2 * (rows % 2) * (visit != "y0") + rng.normal(size=N)
    return data


def curves(data, column):
    known = data.set_index("pid")[column].dropna()
    quantiles = known.to_numpy()[:, None] + np.outer(np.linspace(1, 2, len(known)), [-1, 0, 1]) ** 3
    return am.Distributions.from_quantiles(pd.DataFrame(quantiles, known.index, [0.1, 0.5, 0.9]))


def fit(data=None, outcome="y1", covariates=("age",), **options):
    data = patients() if data is None else data
    return am.fit(data, outcome, "arm", list(covariates), **QUICK | options)


@pytest.fixture(scope="module")
def trial():
    data = patients()
    data.loc[[1, 3, 4], "y1"] = data.loc[[1, 3, 4, 5, 7, 9, 10], "y2"] = np.nan
    data.loc[20:23, "age"] = data.loc[30:31, "site"] = data.loc[40, "y0"] = np.nan
    data.loc[50, "arm"], data.loc[60, ODD] = None, 98765.4321
    held = {f"week{visit}": curves(data, f"y{visit}") for visit in range(3)}
    names = ["age", ODD, "site", "grade", "smoker", "seen", "week0"]
    return data, fit(data, ["week1", "week2"], names, distributions=held, missing="keep")


def sections(result, alpha=0.05, extra=None):
    several = isinstance(result, am.MultiResults)
    fits = fits_of(result) if several else Fits({"y": fitted_of(result)})
    return {s.heading: s.parts for s in document_of(fits, None, alpha, extra).sections}


def rows(parts):
    table = next(part for part in parts if isinstance(part, Table))
    return {row[0].removeprefix(INDENT): list(row[1:]) for row in table.rows}


def texts(parts):
    found = []
    for part in parts:
        if isinstance(part, Table):
            found += [cell for row in [part.headers or [], *part.rows] for cell in row]
        elif isinstance(part, Items):
            found += part.texts
        elif not isinstance(part, Figure):
            found.append(part.text if isinstance(part, Subheading) else part)
    return found


def words(parts):
    return " ".join(texts(parts))


def test_the_page_and_the_word_file_hold_the_same_and_name_nobody(trial, tmp_path):
    _, result = trial
    extra = {"<i>More</i>": result["week2"].effect_on("iqr", "pid != 'PT077'")}
    before = pyplot.get_fignums()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for name in ("r.html", "r.DOCX"):
            result.report(tmp_path / name, title="A <script> \x01", extra=extra)
    assert pyplot.get_fignums() == before
    source = (tmp_path / "r.html").read_text(encoding="utf-8")
    page = re.sub('src="data:image/png;base64,[^"]+"', "", source)
    assert not re.search("<b>|<i>|<script|src=|http|PT0|98765|98,765", page)

    file = docx.Document(str(tmp_path / "r.DOCX"))
    in_word = {p.text for p in file.paragraphs}
    in_word |= {cell.text for table in file.tables for row in table.rows for cell in row.cells}
    content = sections(result, extra=extra)
    parts = [part for section in content.values() for part in section]
    for text in [*content, *texts(parts)]:
        assert text in in_word and f">{html.escape(text)}<" in page
    figures = sum(isinstance(part, Figure) for part in parts)
    assert figures == page.count("<img") == len(file.inline_shapes) == 7
    codes = result.diagnostics().code
    assert "covariate_outlier" in set(codes) and all(f"[{code}]" in page for code in codes)
    assert "[covariate_gaps]" in page and "[missing_outcomes]" in page


def test_pictures_ignore_the_users_style(trial):
    figure = sections(trial[1])["Attrition"][-1]
    with matplotlib.rc_context({"text.usetex": True, "figure.facecolor": "black"}):
        png = picture_of(figure).png
        assert matplotlib.rcParams["text.usetex"]
    assert (image.imread(io.BytesIO(png))[0, 0] == 1).all()


def test_the_flow_counts_each_visit(trial):
    assert rows(sections(trial[1])["Flow of units"]) == {
        "In the data": ["", "", "90"],
        "Left out: no value for arm": ["", "", "1"],
        "Analysed": ["45", "44", "89"],
        "Measured: week1": ["43 (95.6%)", "43 (97.7%)", "86 (96.6%)"],
        "Measured: week2": ["40 (88.9%)", "42 (95.5%)", "82 (92.1%)"],
    }


def test_the_flow_accounts_for_every_row():
    data = patients()
    data.loc[[0, 2], "arm"], data.loc[5, "weight"], data.loc[[7, 9, 10], "age"] = "x", 0, np.nan
    data.loc[[11, 13, 15, 17], "site"], data.loc[[21, 23, 25], "age"] = "west", 200
    options = {"control": "usual", "sample_weight": "weight", "missing": "drop", "exact": "site"}
    result = fit(data, train_size=0.3, bias_correction=False, **options).prune()
    flow = rows(sections(result)["Flow of units"])
    assert flow["Left out: in the other arm 'x'"] == ["", "", "2"]
    assert flow["Left out: a sample weight of zero"] == ["", "", "1"]
    assert flow["Remaining"] == ["44", "43", "87"]
    assert flow["Left out: no value for age"] == ["2", "1", "3"]
    assert int(flow["Left out: without a match"][2]) == len(result.unmatched) > 0
    assert {"Left out: used only for training", "Left out: pruned for poor overlap"} <= set(flow)
    lost = sum(int(row[2]) for label, row in flow.items() if label.startswith("Left out"))
    assert int(flow["In the data"][2]) == N == lost + result.nobs
    assert int(flow["Analysed"][2]) == result.nobs


def test_table_1_is_that_of_pandas(trial):
    data, result = trial
    table = rows(sections(result)["Baseline characteristics"])
    groups = data[data.arm == "new"], data[data.arm == "usual"], data[data.arm.notna()]
    assert table["age, mean (SD)"] == [f"{g.age.mean():.1f} ({g.age.std():.1f})" for g in groups]
    for label, chosen in {
        "north": lambda g: g.site.dropna() == "north",
        "1 rare label": lambda g: g.site.dropna() == "PT008's home",
        "high": lambda g: g.grade == "high",
        "smoker, n (%)": lambda g: g.smoker,
        "Missing, n (%)": lambda g: g.y0.isna(),  # the last such row
    }.items():
        assert table[label] == [f"{chosen(g).sum()} ({chosen(g).mean():.1%})" for g in groups]
    assert list(table).index("low") < list(table).index("high") and "mid" not in table
    means = [f"{g.y0.mean():.2f} ({g.y0.std():.2f})" for g in groups]
    assert table["Mean over levels 0.1 to 0.9"] == means
    assert [cell[:10] for cell in table["seen, mean (SD)"]] == [
        str(g.seen.mean().date()) for g in groups
    ]


def test_table_1_uses_the_weights_and_has_exact_variables_and_the_start_of_a_change():
    data = patients()
    result = fit(sample_weight="weight", exact="smoker", change_from="y0")
    table = rows(sections(result)["Baseline characteristics"])
    for name, style in (("age", ".1f"), ("y0", ".2f")):
        mean, variance = (
            np.average(data[name], weights=data.weight),
            np.cov(data[name], aweights=data.weight),
        )
        assert table[f"{name}, mean (SD)"][2] == f"{mean:{style}} ({variance**0.5:{style}})"
    share = np.average(data.smoker, weights=data.weight)
    assert table["True"][2] == f"{data.smoker.sum()} ({share:.1%})"


def test_a_mean_of_one_unit_is_withheld_everywhere():
    data = patients()
    data["rare"] = data.age.where(data.arm == "usual")
    data.loc[1, "rare"] = 777.0
    content = sections(fit(data, covariates=["age", "rare"], missing="keep"))
    assert rows(content["Baseline characteristics"])["rare, mean (SD)"] == ["too few"] * 3
    assert "rare" not in rows(content["Balance and overlap"])
    assert "Withheld: 1 row" in words(content["Balance and overlap"])
    assert not any("777" in words(parts) for parts in content.values())


def test_effects_and_tipping_points_are_the_fits(trial):
    result = trial[1]
    content, mean = sections(result, alpha=0.2), result["week2"].ate().mean_effect()
    cells = rows(content["Effects"])["trimmed mean of week2"]
    shown = [float(x) for x in (*cells[:2], cells[3], *cells[4].split(" to "))]
    assert shown == pytest.approx(
        [mean.treated, mean.control, mean.estimate, *mean.conf_int(0.2)], abs=0.005
    )
    assert "80% CI" in texts(content["Effects"])
    assert "no effect on any outcome, at any level: p" in words(content["Effects"])
    attrition = result.attrition(0.2)
    assert f"arm new were {-attrition.tipping_point:.2f} lower" in words(content["Attrition"])
    assert f"reach zero at {-attrition.significance_lost:.2f}" in words(content["Attrition"])


PHRASES = {
    "learned by predicting": {"metric": "learn"},
    "fixed weights": {"metric": {"age": 2, "y0": 1}},
    "nearest unit in": {"k": 1},
    "(ATT)": {"estimand": "att"},
    "No correction": {"bias_correction": False},
    "repeated 2 times": {"repeats": 2},
    "only for training": {"train_size": 0.3},
    "exactly on smoker": {"exact": "smoker"},
    "caliper of 3 ": {"caliper": 3},
    "clustering by clinic": {"cluster": "clinic"},
    "weighted by weight": {"sample_weight": "weight"},
    "strata of grade": {"survey_strata": "grade"},
    "change from y2": {"change_from": "y2"},
}


@pytest.mark.parametrize("phrase", [None, *PHRASES])
def test_the_methods_name_each_option_only_where_it_was_used(phrase):
    result = fit(covariates=["age", "y0"], **{"missing": "keep"} | PHRASES.get(phrase, {}))
    said = words(sections(result)["Methods"])
    assert [one for one in PHRASES if one in said] == [phrase] * bool(phrase)
    corrected = phrase != "No correction"
    assert ("doubly robust" in said) == ("analysis of covariance" in said) == corrected
    assert not re.search("missing|gap|band|Wasserstein|pruned|no match", said)


def test_the_methods_tell_of_gaps_visits_and_the_chosen_model(trial):
    said = words(sections(trial[1])["Methods"])
    for phrase in ("A gap in age, site and week0", "left out 1 unit", "backwards", "one set of"):
        assert phrase in said
    large = pd.concat([patients(), patients().assign(pid=lambda d: d.pid + "b", age=np.arange(N))])
    large.iloc[:5, large.columns.get_loc("y1")] = np.nan
    said = words(sections(fit(large, missing="keep"))["Methods"])
    assert "flexible regression" in said and "random given the arm and the covariates" in said
    assert "backwards" not in said


def test_further_results_get_sections_of_their_own(trial):
    result = trial[1]
    table = pd.DataFrame(
        {"estimate": [1234.5678, 0.012345], "se": [210, 0.0011], "pvalue": [1e-9, np.nan]},
        pd.Index(["a", "b"], name="metric"),
    )
    extra = {
        "Table": table,
        "Levels": result["week2"].ate().tidy(),
        "Range": result["week2"].time_in_range(3, 6),
        "Contrast": result["week2"].contrast("pid < 'PT040'", "pid >= 'PT040'"),
    }
    content = sections(result, extra=extra)
    assert list(content)[3:9] == ["Effects", *extra, "Attrition"]
    assert rows(content["Table"]) == {
        "a": ["1,235", "210", "<0.001"],
        "b": ["0.0123", "0.0011", ""],
    }
    assert list(rows(content["Levels"])) == ["0.1", "0.5", "0.9"]
    assert "same summary of week0" in words(content["Range"])
    assert "[coarse_grid]" in words(content["Range"])
    assert "PT040" not in repr(content["Contrast"])


def test_an_effect_belongs_to_its_fit_after_loading(tmp_path):
    result = fit()
    result.save(tmp_path / "fit")
    assert "A" in sections(am.load(tmp_path / "fit"), extra={"A": result.ate()})


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        (lambda r: {"title": 3}, TypeError, "title must be text"),
        (lambda r: {"alpha": 95}, ValueError, "alpha"),
        (lambda r: {"extra": [r.ate()]}, TypeError, "must map each heading"),
        (lambda r: {"extra": {"a": r}}, TypeError, "is a Results"),
        (lambda r: {"extra": {"a": pd.DataFrame()}}, ValueError, "empty"),
        (lambda r: {"extra": {"a": fit(k=4).ate()}}, ValueError, "another fit"),
        (lambda r: {"extra": {"a": r.overlap()}}, ValueError, "single units"),
        (lambda r: {"extra": {"a": patients().head(2)}}, ValueError, "single units"),
        (lambda r: {"extra": {"a": r.overlap().rename_axis(None)}}, ValueError, "single units"),
    ],
)
def test_bad_input_leaves_the_old_file(options, error, message, tmp_path):
    result, path = fit(), tmp_path / "r.html"
    path.write_text("old")
    with pytest.raises(error, match=message):
        result.report(path, **options(result))
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("r.html", "old")]


def test_numbered_rows_are_units_only_if_they_cover_the_study():
    result = fit(id=None)
    assert "A" in sections(result, extra={"A": pd.DataFrame({"n": [4, 7], "x": [0.5, 1.5]})})
    with pytest.raises(ValueError, match="single units"):
        sections(result, extra={"A": patients()[["age"]]})


def test_a_format_that_cannot_be_written_is_refused(tmp_path, monkeypatch):
    result = fit()
    with pytest.raises(ValueError, match=r"neither \.html nor \.docx"):
        result.report(tmp_path / "r.pdf")
    with pytest.raises(FileNotFoundError, match="does not exist"):
        result.report(tmp_path / "no" / "r.html")
    monkeypatch.setitem(sys.modules, "docx", None)
    monkeypatch.delitem(sys.modules, "addmalts._results.document.word", raising=False)
    with pytest.raises(ImportError, match="pip install python-docx"):
        result.report(tmp_path / "r.docx")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("version", range(1, 7))
def test_fits_of_earlier_releases_have_reports(version):
    result = am.load(Path(__file__).parent / f"saved/format{version}.addmalts")
    content = sections(result)
    assert rows(content["Flow of units"])["Analysed"][2] == f"{result.nobs:,}"
    assert all(
        f"[{c}]" in words(content["Warnings and remarks"]) for c in result.diagnostics().code
    )


# Facts that hold ids, rows, files or single values, as the checks fill them.
PRIVATE = """
    ids lost rows sparse files folder cells excerpt example extreme codes counts gaps reasons
    reason causes words most odd heaviest suggestion outcome_outlier.low outcome_outlier.high
    poor_overlap.low poor_overlap.high constant_share.least similar_labels.labels
    day_numbers.first unknown_label.labels
"""


class Secret(list):
    """Gives itself away in any format but a count."""

    def __format__(self, style):
        return "SECRET"


def filled(code):
    facts = {}
    for name, style in re.findall(r"{(\w+):?([^{}]*)}", Note(code).template):
        if {name, f"{code}.{name}"} & set(PRIVATE.split()):
            facts[name] = Secret(["SECRET"] * 2)
        elif style.startswith(("some", "rows", "who")):
            facts[name] = ["x"]
        else:
            facts.setdefault(name, 7)
    return facts


@pytest.mark.parametrize("code", catalogue())
def test_no_note_gives_away_a_unit(code):
    facts = filled(code)
    for absent in [None, *re.findall(r"{(\w+)", "".join(re.findall("<.*>", catalogue()[code])))]:
        try:
            message = (note := Note(code, {k: v for k, v in facts.items() if k != absent})).message
        except KeyError:  # the note cannot do without it
            continue
        said = discreet(note)
        assert "SECRET" not in said and not re.search(r"\(ids|\(\)\)|\s\(\)|\ue000", said)
        assert said[-1] == message[-1] or said.endswith(WITHHELD)


def test_notes_keep_their_sense():
    note = Note.of("zero_weights", ids=["a", "b"]).within("For y")
    assert discreet(note).startswith("For y: The sample weight is zero for 2 units. They are")
    facts = {"ids": ["a"], "total": 9, "treated": 1, "control": 0, "estimand": "ATE", "kept": 8}
    note = Note.of("unmatched_units", name="age", shift=0.5, **facts)
    assert discreet(note) == note.message.replace("ids 'a'; ", "")
    assert "PT001" not in discreet(Note.of("earlier_release", text="See PT001."))


def test_a_new_kind_of_fact_is_withheld(monkeypatch):
    monkeypatch.setitem(catalogue(), "new", "The oldest of {ids:who} is {oldest:.1f}.")
    note = Note.of("new", ids=[1, 2], oldest=99.0)
    assert discreet(note) == f"The oldest of 2 units is {WITHHELD}."
