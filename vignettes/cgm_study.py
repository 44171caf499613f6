# %% [markdown]
# # The paper's CGM study, step by step
#
# Section 5 of Katta, Parikh, Rudin and Volfovsky (2024) re-analyses the JDRF trial, which
# randomised 451 people with type 1 diabetes to a continuous glucose monitor (CGM) or to a usual
# meter. We follow each of its steps and add an interval to every estimate.
# [Another vignette](cgm_trial.md) analyses the trial as its statistician would.
#
# The trial's readings cannot be shipped, so every step runs on a **simulated trial** in the same
# file layout. Its effect is made up: agreement with the paper on it means nothing about CGMs.
#
# Where `ADDMALTS_DATA` holds the folder `jdrf_readings`, 3.1 million **real readings** appear
# beside it. They are an incomplete copy, rebuilt into the download's tables from the repository
# TimoCak/sample-data. Their source is the JDRF CGM Study Group (NEJM 2008;359:1464), which has not
# reviewed or approved this analysis. [The next vignette](real_data.md) uses its laboratory data.
#
# To put the whole trial in place of the simulated one, download "RT-CGM Randomized Clinical Trial"
# from the Jaeb Center for Health Research and set `DOWNLOAD` to the folder or zip. Check the counts
# first: the quoting, `RecID` and numbered parts of its readings files are untested.

# %%
import os
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import addmalts as am

DOWNLOAD = os.environ.get("ADDMALTS_JDRF")  # the one path to change
COPY = Path(os.environ.get("ADDMALTS_DATA", ""), "jdrf_readings")
HAVE_REAL, REAL = COPY.is_dir(), "JDRF CGM trial, real readings"

scratch = tempfile.TemporaryDirectory()
truth = None if DOWNLOAD else am.simulate.jdrf_trial(scratch.name)
path = DOWNLOAD or truth.folder

# %% [markdown]
# ## The data
#
# Like the paper we take 900 quantiles of each patient's readings, and look only between the 2.5th
# and the 97.5th percentile. The outcome is the week of wear nearest the 26-week visit, when the
# controls' sensors were blinded. Low HbA1c means 8% or less, as in the paper's text.

# %%
LEVELS = np.linspace(0.025, 0.975, 900)
trial = am.jdrf.load(path, window="week26", hba1c_cutoff=8.0, levels=LEVELS)
patients, DATA = trial.patients, trial.label
print(trial)


def show(title, table, digits=1, data=DATA):
    print(f"{data}: {title}\n{table.round(digits).to_string()}\n")


def panels(count=1, data=DATA):
    figure, axes = plt.subplots(1, count, figsize=(1.5 + 5 * count, 4), layout="constrained")
    figure.suptitle(data)
    return axes


# %% [markdown]
# Each line below is one patient before randomisation. `load` keeps only patients with an outcome,
# so we read the real baseline table directly. In the paper the average patient's glucose runs from
# about 50 to 350 mg/dL; that is the scale on which to judge the effects that follow.
# In the 427 real patients it runs from 65 to 318 between our two percentiles. Flat ends are the
# sensors' limits. The simulated sensors and spreads were [set from these
# readings](../../docs/jdrf.md#the-simulated-trial), so the likeness is no check of anything.

# %%
baselines = {DATA: trial.baseline}
if HAVE_REAL:
    file = COPY / "tblADataRTCGM_Blind_Baseline.csv.gz"
    baselines[REAL] = am.Distributions.from_files(
        file, "PtID", "Glucose", time="DeviceDtTm", levels=LEVELS
    )

axes = np.atleast_1d(panels(len(baselines), "Baseline glucose of 50 patients"))
for ax, (name, baseline) in zip(axes, baselines.items(), strict=True):
    curves = baseline.to_frame()
    ax.plot(LEVELS, curves.sample(50, random_state=0).T, linewidth=0.6, alpha=0.6)
    ax.plot(LEVELS, curves.mean(), "k", linewidth=3, label=f"Barycenter of all {len(curves)}")
    ax.set(xlabel="Quantile level", ylabel="Glucose (mg/dL)", title=name, ylim=(0, 560))
    ax.legend(frameon=False)
    ends = curves.iloc[:, [0, -1]].set_axis(["2.5%", "97.5%"], axis=1)
    show("baseline quantiles in mg/dL", ends.agg(["mean", "sem", "std"]), data=name)

# %% [markdown]
# ## Why not time in range?
#
# Trials usually report the share of readings between 70 and 180 mg/dL. The paper's Figure 1 shows
# how much the answer for older patients depends on that 180: it finds a relative change 1,300
# percentage points larger with an upper bound of 140. A relative change explodes when its base is
# near zero, so we show the effect in points of time. Shares are counted patient by patient, since
# the time in range of an average distribution is not the average time in range.

# %%
model = (patients, "glucose", "treated", trial.covariates)
everyone = am.fit(*model, distributions=trial.distributions)

rows = {}
for high in range(100, 260, 10):
    effect = everyone.effect_on(trial.time_in_range(70, high), subset="age >= 55").mean_effect()
    rows[high] = 100 * np.array([effect.estimate, *effect.conf_int()])
ranges = pd.DataFrame(rows, index=["points", "low", "high"]).T.rename_axis("upper bound")

ax = panels()
ax.plot(ranges.points)
ax.fill_between(ranges.index, ranges.low, ranges.high, alpha=0.2)
ax.axhline(0, color="0.4", linewidth=0.8)
ax.set(xlabel="Upper bound of the range (mg/dL)", ylabel="Effect on time in range (points)")
ax.set_title("Age 55 and over, with 95% intervals")
show("effect on time from 70 mg/dL up, age 55 and over", ranges.loc[[140, 180]])

# %% [markdown]
# ## The paper's fit
#
# The paper learns the metric on 40% of the patients and estimates on the other 60%; its matched
# group has five members. The covariates are age, years with diabetes, sex, non-Hispanic White,
# college, severe hypoglycaemia, low HbA1c and the whole baseline distribution.

# %%
result = am.fit(*model, distributions=trial.distributions, train_size=0.4, k=5)
print(DATA, result.summary(), sep="\n")

# %% [markdown]
# A covariate's weight says how much a match must agree on it. The paper does not print its
# weights. One split gives one draw of them, so the right panel shows how they vary over the splits
# of the cross-fitted analysis.

# %%
left, right = panels(2)
result.plot_metric(left).set_title("Metric, 40/60 split")
everyone.plot_metric(right).set_title("Metric, cross-fitted")
plt.show()

# %% [markdown]
# ## Who has no counterpart?
#
# The paper flags patients whose matches are unusually far away. That rule flags some patients in
# any study, so read each flag as a reason to look at the matched group. Most real patients have no
# follow-up readings here, so their metric is learned on HbA1c at 26 weeks, with cross-fitting.
# The paper's rule flags 34% of those with a history of severe hypoglycaemia and 3% of the others,
# the direction that the paper reports. The package's default rule flags two real patients of 418.

# %%
checks = {DATA: (result, patients)}
if HAVE_REAL:
    real = am.jdrf.read_patients(COPY).loc[baselines[REAL].ids].dropna(subset=["hba1c", "hba1c_26"])
    before = {"baseline": baselines[REAL]}
    on_hba1c = am.fit(real, "hba1c_26", *model[2:], distributions=before, k=5, repeats=1)
    checks[REAL] = on_hba1c, real

axes = np.atleast_1d(panels(len(checks), "Overlap by the paper's rule"))
for ax, (name, (fit, people)) in zip(axes, checks.items(), strict=True):
    fit.plot_overlap(ax, rule="paper").set_title(name)
    flagged = fit.overlap("paper").flagged
    counts = flagged.groupby(people.severe_hypo).agg(flagged="sum", patients="size")
    limits = [stats.binomtest(*row).proportion_ci() for row in counts.to_numpy().tolist()]
    counts[["share", "low", "high"]] = np.column_stack([counts.flagged / counts.patients, limits])
    counts["default rule"] = fit.overlap().flagged.groupby(people.severe_hypo).sum()
    show("flags by history of severe hypoglycaemia", counts, 2, name)

# %% [markdown]
# The paper's Table 1 is a flagged control of 43 with severe hypoglycaemia, none of whose five
# treated matches had it. He is patient 400 of the real trial. Beside him is the flagged simulated
# patient with that history whose matches are farthest.
#
# Patient 400 is not flagged here, and his two nearest matches, 114 and 144, are treated men who did
# have severe hypoglycaemia. The next two, 483 and 401, seem to be among those of the
# paper's table. Our metric is not the paper's, and we match among all 418 where it searches 60% of
# its patients. So the trial has counterparts for him, though one split may leave them out.

# %%
flags = result.overlap("paper").join(patients.severe_hypo)
chosen = {DATA: flags.sort_values(["flagged", "severe_hypo", "diameter"]).index[-1], REAL: 400}
axes = np.atleast_1d(panels(len(checks), "Baseline glucose of a patient and five matches"))
for ax, (name, (fit, _)) in zip(axes, checks.items(), strict=True):
    patient = chosen[name]
    fit.plot_matches(patient, ax, variable="baseline").set_title(name)
    status = "flagged" if fit.overlap("paper").flagged[patient] else "not flagged"
    group = fit.matched_group(patient)[["treated", *trial.covariates, "baseline (W2)", "distance"]]
    if name == REAL:  # the real patients' own rows may not be redistributed
        history = group[trial.covariates].select_dtypes(bool)
        shared = (history == history.iloc[0]).sum(axis=1)
        group = group[["baseline (W2)", "distance"]].assign(**{"yes/no covariates shared": shared})
    show(f"patient {patient} ({status}) and matches", group, 2, name)

# %% [markdown]
# ## The average effect
#
# Treatment was randomised, except for a few simulated controls, so the difference in mean quantiles
# makes a good check.
# The paper finds effects between -2 and 1.5 mg/dL, hardly changed by pruning, and within 1 mg/dL
# of the difference in means. Matching on baseline glucose should mainly narrow the interval.

# %%
pruned = result.prune("paper")
outcome = trial.outcome.to_frame()
treated, control = outcome[patients.treated], outcome[~patients.treated]
plain = treated.mean() - control.mean()
plain_limits = stats.ttest_ind(treated, control, equal_var=False).confidence_interval()

left, right = panels(2)
result.plot(left, label="Before pruning")
pruned.plot(left, label="After pruning").set_title("ATE, with intervals and bands")
right.plot(plain, color="0.3", label="Difference in means, all patients")
right.fill_between(LEVELS, *plain_limits, color="0.3", alpha=0.15, linewidth=0)
result.plot(right, label="ADD MALTS").set_title("Against the difference in means")
plt.show()

# %% [markdown]
# ## Older patients
#
# From age 55 the paper finds high glucose lowered by up to 15 mg/dL, and by up to 40 in those who
# also had low HbA1c, with low glucose unchanged. It gives no intervals. These groups are small,
# and the split leaves only 60% of them, so the right panel uses cross-fitting, which keeps all.

# %%
GROUPS = {"55 and over": "age >= 55", "55 and over, low HbA1c": "age >= 55 and low_hba1c"}
fits = {"40/60 split": result, "cross-fitted": everyone}
effects = {
    (group, name): fit.ate(query) for group, query in GROUPS.items() for name, fit in fits.items()
}
for ax, name in zip(panels(2), fits, strict=True):
    for group in GROUPS:
        effects[group, name].plot(ax, label=group).set_title(name)

# %% [markdown]
# ## Ours beside the paper's
#
# The paper's column always describes the real trial. The others describe the data named above the
# table; for the simulated trial the true effect is known and shown.

# %%
effects = {
    ("Everyone", "40/60 split"): result.ate(),
    ("Everyone", "40/60, pruned"): pruned.ate(),
    ("Everyone", "cross-fitted"): everyone.ate(),
} | effects
PAPER = {"Everyone": "-2 to 1.5", "55 and over": "up to -15", "55 and over, low HbA1c": "up to -40"}


def interval(estimate, low, high):
    return f"{estimate:.1f} ({low:.1f}, {high:.1f})"


def row(group, effect):
    table = effect.tidy()[["estimate", "conf_low", "conf_high"]]
    cells = {"n": effect.nobs, "at 2.5%": interval(*table.iloc[0])}
    cells["at 97.5%"] = interval(*table.iloc[-1])
    if truth:
        members = patients.query(GROUPS[group]) if group in GROUPS else patients
        cells["true at 97.5%"] = truth.effects([0.975]).loc[members.index, 0.975].mean()
    return cells | {"paper": PAPER[group]}


table = {key: row(key[0], effect) for key, effect in effects.items()}
table = pd.DataFrame(table.values(), index=pd.MultiIndex.from_tuples(table))
show("effects in mg/dL (95% interval)", table)
print("Difference in means at 97.5%:", interval(plain.iloc[-1], *np.array(plain_limits)[:, -1]))

# %% [markdown]
# ## Single patients, and whom to treat
#
# This goes beyond the paper. Each bar is an interval for the effect on mean glucose in patients
# with one patient's covariates. It is no forecast of that patient's own glucose.

# %%
each = everyone.unit_effects()
patient = each.estimate.idxmin()
why = everyone.explain(patient)
left, right = panels(2)
everyone.plot_unit_effects(left)
why.plot(right)
print(DATA, why, sep="\n")

# %% [markdown]
# Suppose that a monitor is worth its trouble only if it adds two points of time in range. The rule
# is valued on patients who did not choose it. Where no tree clearly gains, it says so and treats
# everybody or nobody.

# %%
rule = everyone.effect_on("in_70_180").rule(better="higher", cost=2)
print(DATA, rule.summary(), sep="\n")

# %% [markdown]
# ## The window matters
#
# The paper's appendix keeps patients with readings beyond week 26, and its outcomes come from
# then on. By that time the controls could see their sensors too, so that window compares an early
# with a late start and should show little. This is one reason not to expect the real download to
# reproduce the published curves. Another is that HbA1c may have been cut at 7% for them, which
# `hba1c_cutoff=7` repeats.

# %%
late = am.jdrf.load(path, window="from_week27", levels=LEVELS)
crossed = am.fit(late.patients, *model[1:], distributions=late.distributions)
query, ax = GROUPS["55 and over, low HbA1c"], panels()
everyone.ate(query).plot(ax, label="Week 26, as randomised")
crossed.ate(query).plot(ax, label="From week 27, both arms with CGM")
ax.set_title("Age 55 and over with low HbA1c")
scratch.cleanup()

# %% [markdown]
# ## The real follow-up: a selected comparison
#
# **This is not the randomised comparison.** The copy has follow-up readings for only 87 patients.
# Of the 55 treated patients whose whole record it should hold, 24 are missing, nearly all of them
# the heaviest sensor users. No control is missing in that way. Sensor use comes after treatment,
# so matching on baseline covariates cannot undo this selection, and the intervals do not allow for
# it. The same 24 lack baseline readings, and so are absent from the real panels above too.

# %%
if HAVE_REAL:
    part = am.jdrf.load(COPY, levels=LEVELS)
    selected = am.fit(part.patients, *model[1:], distributions=part.distributions)
    sizes = pd.crosstab(part.patients.arm, part.patients.age >= 55, margins=True)
    show("patients", sizes.rename_axis(columns="55 and over"), data=REAL)

    outcomes = part.outcome.to_frame().iloc[:, [0, -1]].set_axis(["2.5%", "97.5%"], axis=1)
    outcomes["time in range"] = 100 * part.time_in_range(70, 180)
    arms = outcomes[part.patients.treated], outcomes[~part.patients.treated]
    limits = stats.ttest_ind(*arms, equal_var=False).confidence_interval()
    table = pd.DataFrame(index=outcomes.columns)
    table["difference in means"] = list(map(interval, arms[0].mean() - arms[1].mean(), *limits))
    ends = selected.ate().tidy()[["estimate", "conf_low", "conf_high"]].to_numpy()[[0, -1]]
    share = selected.time_in_range(70, 180).mean_effect()
    points = 100 * np.array([share.estimate, *share.conf_int()])
    table["ADD MALTS"] = [interval(*cells) for cells in (*ends, points)]
    show("treated minus control, in mg/dL or points of time (95% interval)", table, data=REAL)
    band = selected.conf_int(simultaneous=True).iloc[-1]
    print("Simultaneous band at 97.5%: {:.1f} to {:.1f}".format(*band))
    selected.plot(panels(data=REAL)).set_title("Week 26, selected after treatment")

# %% [markdown]
# Among these 30 treated patients and 55 controls, the treated have a 97.5th percentile lower by
# 28 mg/dL and 6 points more time in range, after matching. Only the first of these intervals
# excludes zero. Those of the plain differences do not, and the band over all levels barely does.
# None of this confirms or refutes the paper's average effect. Its finding from age 55 cannot be
# checked, with two treated patients of that age.
