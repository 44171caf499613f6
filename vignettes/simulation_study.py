# %% [markdown]
# # A simulation study
#
# On real data nobody knows the true effect, so an estimator is judged on **simulated** data, as
# everything on this page is. We ask three questions of it: are unit effects accurate, do intervals
# cover, and is missing overlap noticed? This is a small version that runs in a minute.
# [The benchmarks](../../docs/benchmarks.md) have the full study, with eight peers.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import addmalts as am
from addmalts.simulate import relative_error, study

LEVELS = (np.arange(100) + 0.5) / 100


def panels(count, title):
    figure, axes = plt.subplots(1, count, figsize=(5 * count, 4), layout="constrained")
    figure.suptitle(f"Simulated data: {title}")
    return axes


# %% [markdown]
# ## Are unit effects accurate?
#
# The paper scores an estimate by its integrated relative error (IRE). Before trusting such a score,
# see what a trivial answer gets: the same effect for everyone. In the paper's designs the effect
# hardly varies, so that answer does well, and the paper's own estimator, a difference of two
# averages of ten neighbours, does much worse. A fair test needs designs like "hetero" too.

# %%
rows = []
for design in ("linear", "variance", "complex", "dist_cov", "hetero"):
    for seed in range(3):
        simulated = study(design, 1500, seed=seed, levels=LEVELS)
        result = simulated.fit()
        estimates = {
            "constant": 0 * simulated.effects + result.params,
            "paper's estimator": result.cate("barycenter"),
            "default": result.cate(),
        }
        errors = {k: relative_error(v, simulated.effects).median() for k, v in estimates.items()}
        rows.append({"design": design, **errors})
print("Simulated data: median IRE in percent, n = 1,500, median of 3 seeds")
print(pd.DataFrame(rows).groupby("design", sort=False).median().round(1).to_string())

# %% [markdown]
# In "hetero" the treatment shifts a unit's distribution by an amount that depends on `x2`. The
# first metric looks for what predicts the outcome; the second, for what changes the effect.

# %%
left, middle, right = panels(3, "the design 'hetero'")
x2 = simulated.data.x2
for name in ("paper's estimator", "default"):
    left.plot(x2, estimates[name].mean(axis=1), ".", markersize=2, label=name)
left.plot(x2.sort_values(), simulated.effects.mean(axis=1)[x2.sort_values().index], "k", lw=1)
left.set(xlabel="x2", ylabel="Effect on the mean", title="Unit effects, and the truth in black")
left.legend(frameon=False, markerscale=5)
result.plot_metric(middle)
result.plot_metric(right, modifiers=True)
plt.show()

# %% [markdown]
# Unit effects come without standard errors. To test whether a group differs, ask for its average
# effect, as in `result.ate("x2 > 0")`, and choose the group before looking at the estimates.
#
# ## Do intervals cover?
#
# We repeat a study of 200 units and count how often the interval holds the population's effect,
# which we take from one very large study. Forty repeats can only reveal a gross failure: their
# Monte Carlo error is about 3.5 points.

# %%
truth = study("hetero", 200_000, seed=999).ate
weights = am.wasserstein.integration_weights(truth.index)
rows = []
for seed in range(40):
    effect = study("hetero", 200, seed=seed).fit().ate()
    band, mean = effect.conf_int(simultaneous=True), effect.mean_effect()
    rows.append([mean.estimate, *mean.conf_int(), truth.between(band[0], band[1]).all()])
runs = pd.DataFrame(rows, columns=["estimate", "low", "high", "band"])
covered = (runs.low <= truth @ weights) & (truth @ weights <= runs.high)

ax = panels(1, "95% intervals for the mean effect")
ax.vlines(runs.index, runs.low, runs.high, colors=np.where(covered, "C0", "C3"))
ax.axhline(truth @ weights, color="black", linewidth=1)
ax.set(xlabel="Repeat", ylabel="Effect on the mean")
print(f"Simulated data: {covered.sum()} of 40 intervals cover, and {runs.band.sum()} of 40 bands")

# %% [markdown]
# ## Is missing overlap noticed?
#
# In the paper's design nobody in the lower left corner is ever treated. The corner holds a
# sixteenth of the units, so flagging nobody is already 93.75% right: look also at how much of the
# corner is found. Large distances reveal the corner's depths, but also the edges of the square.
# The default rule looks for neighbourhoods that one arm has to itself.

# %%
simulated = study("positivity", 2500)
result, data, empty = simulated.fit(), simulated.data, simulated.no_overlap
for ax, rule in zip(panels(2, "flagged units in red"), ("paper", "support"), strict=True):
    flagged = result.overlap(rule).flagged
    ax.scatter(data.x0, data.x1, s=5, c=np.where(flagged, "C3", "0.75"))
    ax.plot([-1, -0.5, -0.5], [-0.5, -0.5, -1], color="black", linewidth=1)
    right, found = (flagged == empty).mean(), flagged[empty].mean()
    ax.set(xlabel="x0", ylabel="x1", title=f"'{rule}': {right:.1%} right, {found:.0%} found")
