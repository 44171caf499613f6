"""Each question's time beside that of the fit, written into docs/scaling.md. Needs a quiet machine.

python -m benchmarks.question_times
"""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import addmalts as am

from .pages import ROOT, fill, markdown
from .readings import _seconds

# Units, the fit's options, and the repeats whose median counts.
STUDIES = {
    "n = 300": (300, {}, 5),
    "n = 1,500": (1500, {}, 5),
    "n = 1,500 in 50 clusters": (1500, {"cluster": "clinic"}, 5),
    "n = 100,000": (100_000, {}, 1),
}
QUESTIONS: dict[str, Callable[[am.Results], object]] = {
    "`contrast`": lambda result: result.contrast("x2 > 0", "x2 <= 0"),
    "`ate_by` 10 sites": lambda result: result.ate_by("site"),
    "`ate_by` 48 wards": lambda result: result.ate_by("ward"),
    "`ate_by` 48 wards, and its test": lambda result: result.ate_by("ward").test_equal(),
    "`ate_by` predicted, and its test": lambda result: result.ate_by("predicted").test_equal(),
    "`projection` on 5 terms": lambda result: result.projection(["x0", "x1", "x2", "x3", "sex"]),
    "`sensitivity`": lambda result: result.sensitivity().bounds,
    "`sensitivity` with a benchmark": lambda result: result.sensitivity(benchmark="x0").bounds,
}


def measure(n: int, options: dict) -> dict[str, float]:
    """Site, ward and sex are no covariates, which is the slower case."""
    study, rows = am.simulate.study("hetero", n), np.arange(n)
    data = study.data.assign(
        site=rows % 10, ward=rows % 48, sex=rows // 10 % 2, clinic=rows * 50 // n
    )
    fits = []
    fit = partial(am.fit, data, "y", "t", study.covariates, distributions=study.distributions)
    times = {"`fit`": _seconds(lambda: fits.append(fit(progress=False, **options)))}
    fits[0].cate()
    times |= {name: _seconds(partial(ask, fits[0])) for name, ask in QUESTIONS.items()}
    return times | {"`test_equal` of the 10 sites": _seconds(fits[0].ate_by("site").test_equal)}


def main() -> None:
    warnings.simplefilter("ignore", am.AddMaltsWarning)
    measure(300, {})  # load the late imports
    medians = {
        name: pd.DataFrame([measure(n, options) for _ in range(repeats)]).median()
        for name, (n, options, repeats) in STUDIES.items()
    }
    table = pd.DataFrame(medians).map(lambda seconds: f"{seconds:.2f} s")
    fill(ROOT / "docs/scaling.md", {"questions": markdown(table.reset_index(names="Work"))})


if __name__ == "__main__":
    main()
