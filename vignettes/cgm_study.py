# %% [markdown]
# # The paper's CGM study, step by step
#
# Section 5 of Katta, Parikh, Rudin and Volfovsky (2024) re-analyses the JDRF trial, which
# randomised 451 people with type 1 diabetes to a continuous glucose monitor (CGM) or to a usual
# meter. We follow each of its steps and add an interval to every estimate.
#
# The trial's readings cannot be shipped, so by default this page runs on a **simulated trial** in
# the same file layout. Its effect is made up: agreement or disagreement with the paper on it means
# nothing about CGMs. To use the real data, download "RT-CGM Randomized Clinical Trial" from the
# Jaeb Center for Health Research and set `DOWNLOAD` to the folder or zip.
# The loader has been run on part of the real readings, **but not on the download's own readings
# files**, so check its counts first.
# Results on the trial's real laboratory data are in [the next vignette](real_data.md).

# %%
import os
import tempfile

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import addmalts as am

DOWNLOAD = os.environ.get("ADDMALTS_JDRF")  # the one path to change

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


def show(title, table, digits=1):
    print(f"{DATA}: {title}\n{table.round(digits).to_string()}")


def panels(count=1):
    figure, axes = plt.subplots(1, count, figsize=(1.5 + 5 * count, 4), layout="constrained")
    figure.suptitle(DATA)
    return axes


# %% [markdown]
# Each line below is one patient before randomisation. In the paper the average patient's glucose
# runs from about 50 to 350 mg/dL; that is the scale on which to judge the effects that follow.

# %%
curves = trial.baseline.to_frame()
ax = panels()
ax.plot(LEVELS, curves.sample(50, random_state=0).T, linewidth=0.6, alpha=0.6)
ax.plot(LEVELS, curves.mean(), color="black", linewidth=3, label="Barycenter of all patients")
ax.set(xlabel="Quantile level", ylabel="Baseline glucose (mg/dL)", title="50 patients")
ax.legend(frameon=False)
ends = curves.iloc[:, [0, -1]].set_axis(["2.5%", "97.5%"], axis=1)
show("the average baseline quantiles", pd.DataFrame({"mg/dL": ends.mean(), "SE": ends.sem()}))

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
# any study, so read each flag as a reason to look at the matched group.

# %%
flags = result.overlap("paper")
result.plot_overlap(panels(), rule="paper")
groups = patients.severe_hypo[flags.index]
counts = flags.flagged.groupby(groups).agg(flagged="sum", patients="size")
limits = [stats.binomtest(*row).proportion_ci() for row in counts.to_numpy().tolist()]
counts[["share", "low", "high"]] = np.column_stack([counts.flagged / counts.patients, limits])
show("flags by history of severe hypoglycaemia", counts, 2)

# %% [markdown]
# The paper's Table 1 is a flagged control of 43 with severe hypoglycaemia (patient 400 of the real
# trial), none of whose five treated matches had it. Here is the flagged patient with that history
# whose matches are farthest, in the first row.

# %%
ranked = flags.join(patients.severe_hypo).sort_values(["flagged", "severe_hypo", "diameter"])
patient = ranked.index[-1]
show(f"the matched group of patient {patient}", result.matched_group(patient), 2)
result.plot_matches(patient, panels(), variable="baseline")
plt.show()

# %% [markdown]
# ## The average effect
#
# Treatment was randomised, so the difference in mean quantiles is unbiased and makes a good check.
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
