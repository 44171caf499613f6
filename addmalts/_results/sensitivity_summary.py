"""The summary of a sensitivity analysis: its bounds, and what they mean in plain words."""

import numpy as np

from .._estimator.confounding import Scenario
from ..sensitivity import MOST_TREATMENT_SHARE
from . import effect_tables, numbers
from .finding import Finding
from .numbers import percent
from .report import Report, Table
from .summary import notes_on

_WEAK_BENCHMARK = 0.005  # a share that the noise of refitting can make or hide
_DEFINITION = (
    "The share in the outcome is the part of its residual variance that the confounder explains. "
    "The share in the treatment is a gain in precision: the part of the treatment's mean inverse "
    "variance, given the covariates and the confounder, that the confounder adds. The bounds are "
    "worst cases, and do not say whether such a confounder exists."
)


def of_scenario(finding: Finding, scenario: Scenario, for_paper: bool) -> Report:
    facts = effect_tables.facts_table(effect_tables.facts_of(finding), "Hidden confounding")
    words = [
        _robustness(finding, scenario),
        _assumed(scenario),
        _benchmark(scenario),
        _capped(scenario),
        _convention(scenario),
        _DEFINITION,
    ]
    remarks = [*filter(None, words), *notes_on(finding, for_paper)]
    return Report([facts, _bounds(finding, scenario)], remarks)


def _bounds(finding: Finding, scenario: Scenario) -> Table:
    rows, by_level, cells = effect_tables.rows_of(finding), scenario.bounds, []
    style, alpha = "," + effect_tables.style_of(rows, 2), scenario.both_tails
    for row in rows:
        of_mean = row is rows[-1]
        limits = scenario.mean_bounds if of_mean else by_level[row.level]
        value = (scenario.mean if of_mean else scenario.curve).robustness_values[row.level]
        shown = [
            numbers.fixed(number, style) for number in (row.estimate.effect[row.level], *limits)
        ]
        cells.append([row.label, *shown, f"{value:.1%}"])
    limits_named = [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    return Table(cells, ["", "effect", "lower", "upper", *limits_named, "robustness"])


def _robustness(finding: Finding, scenario: Scenario) -> str:
    mean, alpha = scenario.mean, scenario.alpha
    style, level = numbers.prose_style(finding.mean), numbers.confidence(alpha)
    low, high = mean.bounds(0, 0, alpha)[0, 2:]
    what = "estimate" if finding.compares else "estimated effect"
    text = (
        f"The {what} on {_outcome(finding)} is {finding.mean.effect[0]:{style}} ({level} "
        f"CI {low:{style}} to {high:{style}}). To explain it away, an unmeasured confounder would "
        f"need a share of {percent(mean.robustness_values[0])} in both the outcome and the "
        "treatment."
    )
    limits, include = (
        ("one-sided limits", "include") if scenario.one_sided else ("interval", "includes")
    )
    if (of_interval := mean.interval_value(scenario.both_tails)) == 0:
        return f"{text} The {limits} {include} zero even without one."
    return f"{text} At {percent(of_interval)} of both, the {limits} would include zero."


def _convention(scenario: Scenario) -> str:
    level = numbers.confidence(scenario.alpha)
    if scenario.one_sided:
        return f"Each confidence limit is one-sided, at {level}, as in DoubleML."
    return f"The confidence limits are two-sided, at {level}; DoubleML's are one-sided."


def _outcome(finding: Finding) -> str:
    words = numbers.mean_words(finding)
    return words if words == finding.outcome else f"the {words}"


def _names(scenario: Scenario) -> str:
    assert scenario.benchmark
    names = [str(name) for name in scenario.benchmark.names]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]} together"


def _assumed(scenario: Scenario) -> str:
    assumed, style = scenario.assumed, numbers.prose_style(scenario.mean.estimate)
    lower, upper, low, high = (f"{limit:{style}}" for limit in scenario.mean_bounds)
    like = f"as strong as {_names(scenario)}, " if assumed.names else ""
    text = (
        f"Under a confounder {like}with shares of {percent(assumed.of_mean)} in the outcome and "
        f"{percent(assumed.of_treatment)} in the treatment, the true value lies between {lower} "
        f"and {upper} ({low} to {high} with sampling error)."
    )
    if len(scenario.curve.estimate.effect) == 1:
        return text
    limits = scenario.bounds
    clear = np.count_nonzero(limits[:, 2] * limits[:, 3] > 0)
    return f"{text} Zero stays outside those limits at {clear} of {len(limits)} quantile levels."


def _benchmark(scenario: Scenario) -> str | None:
    if (found := scenario.benchmark) is None:
        return None
    text = ""
    if found is not scenario.assumed:
        text = (
            f"A confounder as strong as {_names(scenario)} has shares of {percent(found.of_mean)} "
            f"in the outcome and {percent(found.of_treatment)} in the treatment. "
        )
    shares = {"outcome": found.of_mean, "treatment": found.of_treatment}
    if weak := [name for name, share in shares.items() if share < _WEAK_BENCHMARK]:
        return (
            f"{text}Beside the other covariates, the benchmark tells little about the "
            f"{' or the '.join(weak)}, so withstanding it is little reassurance."
        )
    times = scenario.multiple
    return (
        f"{text}A confounder {times:.{1 if times >= 0.95 else 2}f} times as strong as "
        f"{_names(scenario)} could explain the estimate away."
    )


def _capped(scenario: Scenario) -> str | None:
    if (found := scenario.benchmark) is None:
        return None
    full = {"outcome": found.of_mean >= 1, "treatment": found.of_treatment >= MOST_TREATMENT_SHARE}
    if not any(full.values()):
        return None
    return (
        f"Of the {' and the '.join(name for name in full if full[name])}, the benchmark explains "
        "more than is now left to explain, so that share is the largest possible and no multiple "
        "raises it."
    )
