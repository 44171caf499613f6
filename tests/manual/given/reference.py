"""A simulated trial, with the names that the page uses."""

import addmalts as am

trial = am.simulate.visits(n=80)
ids = [f"P{number:03}" for number in trial.data.index]
data = trial.data.assign(id=ids, site=["north", "south"] * 40)
data["arm"] = data.pop("t").map({0: "usual care", 1: "CGM"})
held = {
    name: am.Distributions.from_quantiles(trial.distributions[visit].quantiles.set_axis(ids))
    for name, visit in {"baseline": "baseline", "glucose": "visit1"}.items()
}
