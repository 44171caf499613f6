"""Everything that R may ask: a line for each operation, under the name of its R function.

`member` takes a method or an attribute of the fit, or of the answer that the question is put to.
`function` takes a function. Then comes the kind of answer, from `_answers`, and for each argument
that does not cross as it is, its reader from `_arguments`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import addmalts as am
from addmalts import jdrf

from . import _answers as gives
from . import _arguments as reads
from . import _makers, _questions
from ._fits import Live

Converter = Callable[[Live, Any], Any]


@dataclass(frozen=True)
class Operation:
    target: str | Callable[..., Any]
    answer: Converter
    readers: Mapping[str, Converter]


def member(name: str, answer: Converter = gives.itself, **readers: Converter) -> Operation:
    return Operation(name, answer, readers)


def function(
    target: Callable[..., Any], answer: Converter = gives.itself, **readers: Converter
) -> Operation:
    return Operation(target, answer, readers)


OPERATIONS = {
    # Questions, whose answers R keeps and can ask more of.
    "ate": member("ate", gives.effect, subset=reads.subgroup),
    "effect_on": member("effect_on", gives.effect, functional=reads.summary, subset=reads.subgroup),
    "time_in_range": member("time_in_range", gives.effect, subset=reads.subgroup),
    "contrast": member("contrast", gives.effect, a=reads.subgroup, b=reads.subgroup),
    "ate_by": member("ate_by", gives.subgroups, by=reads.grouping),
    "projection": member("projection", gives.projection, terms=reads.terms),
    "sensitivity": member("sensitivity", gives.sensitivity, benchmark=reads.names),
    "group_sensitivity": function(
        _questions.group_sensitivity, gives.labelled_table, benchmark=reads.names
    ),
    "transport": member(
        "transport",
        gives.effect,
        target=reads.new_units,
        distributions=reads.by_name,
        covariates=reads.names,
    ),
    "attrition": member("attrition", gives.attrition),
    "shifted": member("shifted", gives.mean_effect),
    "rule": member("rule", gives.rule, covariates=reads.names),
    "gain_over": member("gain_over", gives.mean_effect),
    "explain": member("explain", gives.explanation, id=reads.unit),
    "combine": member("combine", gives.effect, weights=reads.by_outcome, subset=reads.subgroup),
    "difference": member("__sub__", gives.effect, other=reads.effect),
    "one_of": function(_questions.one_of, gives.effect),
    # Of those answers, and of a fit.
    "summary": member("summary", gives.report),
    "tidy": member("tidy", gives.labelled_table),
    "confint": member("conf_int", gives.values),
    "scores": member("scores", gives.by_unit),
    "diagnostics": member("diagnostics", gives.notes),
    "mean_effect": function(_questions.mean_effect),
    "test_no_effect": member("test_no_effect", gives.fields, subset=reads.subgroup),
    "test_each": member("test_each", gives.by_outcome, subset=reads.subgroup),
    "correlation": member("correlation", gives.name_of, a=reads.channel, b=reads.channel),
    "test_mean": function(_questions.test_mean, gives.fields),
    "ratio": member("ratio", gives.ratios),
    "test_constant_shift": member("test_constant_shift", gives.fields),
    "test_equal": member("test_equal", gives.fields),
    "covariance": function(_questions.covariance),
    "plot": member("plot", gives.figure),
    # Of a fit.
    "barycenters": member("barycenters", gives.with_index, subset=reads.subgroup),
    "cate": member("cate", gives.unit_effects),
    "predict": member(
        "predict", gives.unit_effects, new_data=reads.new_units, distributions=reads.by_name
    ),
    "unit_effects": member(
        "unit_effects", gives.unit_intervals, new=reads.new_units, distributions=reads.by_name
    ),
    "assign_treatment": member(
        "assign", gives.by_unit, new_data=reads.new_units, distributions=reads.by_name
    ),
    "plot_unit_effects": member("plot_unit_effects", gives.figure),
    "metric_weights": member("metric", gives.named),
    "effect_modifiers": member("effect_modifiers", gives.named),
    "weights": member("weights", gives.by_unit),
    "propensities": member("propensities", gives.by_unit),
    "dropped_units": member("dropped", gives.by_unit),
    "unmatched_units": member("unmatched", gives.by_unit),
    "overlap": member("overlap", gives.by_unit),
    "balance": member("balance", gives.balance, subset=reads.subgroup),
    "matched_group": member("matched_group", gives.by_unit, id=reads.unit),
    "matched_pairs": member("matches", gives.pairs, subset=reads.subgroup),
    "prune": member("prune", gives.results),
    "save_addmalts": member("save"),
    "write_report": member("report", extra=reads.tables_and_answers),
    "plot_balance": member("plot_balance", gives.figure, subset=reads.subgroup),
    "plot_barycenters": member("plot_barycenters", gives.figure, subset=reads.subgroup),
    "plot_joint": member(
        "plot_joint", gives.figure, a=reads.channel, b=reads.channel, subset=reads.subgroup
    ),
    "plot_matches": member("plot_matches", gives.figure, id=reads.unit, variable=reads.name),
    "plot_metric": member("plot_metric", gives.figure),
    "plot_overlap": member("plot_overlap", gives.figure),
    "cgm_effects": function(am.cgm.effects, gives.with_attributes, subset=reads.subgroup),
    "outcomes": function(_questions.outcomes),
    # Without a fit.
    "addmalts": function(_makers.fit, gives.results),
    "load_addmalts": function(am.load, gives.foreign_results),
    "from_readings": function(_makers.from_readings),
    "from_bins": function(_makers.from_bins),
    "from_samples": function(_makers.from_samples, values=reads.array, sizes=reads.array),
    "from_wide": function(_makers.from_wide),
    "from_quantiles": function(_makers.from_quantiles, values=reads.array),
    "distributions_from_files": function(am.Distributions.from_files),
    "load_distributions": function(am.Distributions.load),
    "save_distributions": function(am.Distributions.save),
    "summaries": function(am.Distributions.summaries),
    "share_between": function(am.Distributions.share_between, gives.values),
    "joint_from_readings": function(_makers.joint_from_readings),
    "joint_from_files": function(am.Joint.from_files),
    "load_joint": function(am.Joint.load),
    "save_joint": function(am.Joint.save),
    "dependence": function(am.Joint.dependence),
    "take": function(_makers.take, units=reads.array, levels=reads.array),
    "trial_power": function(am.power, gives.with_index),
    "sample_size": function(am.sample_size, gives.with_index),
    "plot_power": function(am.plot_power, gives.figure),
    "read_readings": function(am.read_readings, gives.readings, limits=reads.pair),
    "read_cgm": function(_makers.read_cgm, gives.exports, limits=reads.pair),
    "cgm_files": function(_makers.cgm_files),
    "cgm_period": function(_makers.cgm_period, hours=reads.pair, within=reads.pair),
    "cgm_wear": function(_makers.cgm_wear, gives.with_index, hours=reads.pair, within=reads.pair),
    "cgm_metrics": function(am.cgm.metrics),
    "simulation_designs": function(_makers.designs),
    "simulate_study": function(am.simulate.study, gives.study),
    "simulate_visits": function(am.simulate.visits, gives.visits),
    "simulate_channels": function(am.simulate.channels, gives.channels),
    "relative_error": function(am.simulate.relative_error, gives.values),
    "simulate_jdrf_trial": function(_makers.jdrf_trial),
    "jdrf_patients": function(jdrf.read_patients, gives.with_attributes),
    "jdrf_load": function(jdrf.load, gives.trial, window=reads.pair),
    "jdrf_readings": function(_makers.jdrf_readings),
}
