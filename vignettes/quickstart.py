# %% [markdown]
# # Quickstart
#
# Does wearing a continuous glucose monitor (CGM) change a patient's glucose? Here is a
# **simulated** observational study of 400 patients, in the two tables that such studies come in.
# Older patients and those with high glucose choose the CGM more often, so the arms cannot be
# compared as they stand. The CGM leaves low glucose alone and pulls high glucose down, more so
# from age 55.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import addmalts as am

rng = np.random.default_rng(0)
n, per_patient = 400, 2016  # one week, every five minutes
age, usual = rng.integers(18, 80, n), rng.lognormal(np.log(155), 0.15, n)
chooses = rng.random(n) < 1 / (1 + np.exp(-(age - 50) / 30 - (usual - 155) / 30))
patients = pd.DataFrame({"id": np.arange(1, n + 1), "age": age})
patients["sex"] = rng.choice(["F", "M"], n)
patients["arm"] = np.where(chooses, "CGM", "meter")


def simulated_week(level, damping):
    gl = level[:, None] * rng.lognormal(0, 0.33, (n, per_patient))
    gl -= damping[:, None] * np.maximum(gl - 140, 0)
    time = np.tile(pd.date_range("2024-03-04", periods=per_patient, freq="5min"), n)
    id = patients.id.repeat(per_patient)
    return pd.DataFrame({"id": id, "time": time, "gl": gl.clip(40, 400).ravel()})


before = simulated_week(usual, np.zeros(n))
after = simulated_week(usual * rng.lognormal(0, 0.06, n), chooses * np.where(age >= 55, 0.25, 0.1))

# %% [markdown]
# Each patient's readings become one distribution. The week before treatment is a covariate like
# any other, and everything is joined by id.

# %%
glucose = am.Distributions.from_readings(after, id="id", value="gl", time="time")
baseline = am.Distributions.from_readings(before, id="id", value="gl", time="time")
result = am.fit(
    patients, "glucose", "arm", ["age", "sex", "baseline"],
    distributions={"glucose": glucose, "baseline": baseline}, id="id", treated="CGM",
)  # fmt: skip
print("Simulated CGM study")
print(result.summary())

# %% [markdown]
# Read each row as a difference between the arms' typical patients: the row for 0.95 says how far
# the CGM moves the glucose level that a patient exceeds 5% of the time. The fit then answers
# further questions without refitting.

# %%
print(result.time_in_range(70, 180))
print(result.matched_group(400).head().round(2).to_string())

# %%
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
result.ate("age < 55").plot(left, label="Under 55")
result.ate("age >= 55").plot(left, label="55 and over")
result.plot_barycenters(right, kind="density")
figure.suptitle("Simulated CGM study")
figure.savefig("quickstart.png", dpi=110)
print("Saved quickstart.png")
