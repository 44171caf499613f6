"""Each public member, option and function of the Python package, beside its spelling in R.

A member that takes no arguments and has a line in the bridge's table of operations needs no entry
here: its numbers are compared without one.
"""

import addmalts as am
from addmalts import jdrf

COVARIATES = ["âge", "two words", "grade", "smoker", "visit", "baseline"]

DIAGNOSTICS = (
    "list(map(ord, '.' + ' '.join(x.diagnostics().code)))",
    "utf8ToInt(paste0('.', paste(diagnostics(x)$code, collapse = ' ')))",
)
# A Python expression and its R counterpart. `x` is a fit or an effect.
SHARED = {
    "params": ("x.params", "coef(x)"),
    "bse": ("x.bse", "tidy(x)$std.error"),
    "tvalues": ("x.tvalues", "tidy(x)$statistic"),
    "pvalues": ("x.pvalues", "tidy(x)$p.value"),
    "df_resid": ("x.df_resid", "df.residual(x)"),
    "nobs": ("x.nobs", "nobs(x)"),
    "cov_params": ("x.cov_params()", "vcov(x)"),
    "conf_int": ("x.conf_int(0.1, True)", "confint(x, level = 0.9, simultaneous = TRUE)"),
    "summary": (
        "list(map(ord, x.summary(0.1).as_text().split('effect', 1)[1][:600]"
        " + x.summary(for_paper=True).as_latex()))",
        "c(utf8ToInt(sub('.*?effect', '', format(summary(x, level = 0.9))))[1:600],"
        " utf8ToInt(format(summary(x, for_paper = TRUE), as = 'latex')))",
    ),
    "diagnostics": DIAGNOSTICS,
    "contrast": (
        "x.contrast('âge > 40', 'grade == \"low\"').tidy()",
        "tidy(contrast(x, a = âge > 40, b = grade == 'low'))[-1]",
    ),
    "ate_by": (
        "x.ate_by('predicted').tidy().iloc[:, 1:]",
        "Filter(is.numeric, tidy(ate_by(x, by = 'predicted')))",
    ),
    "projection": (
        "x.projection(['âge', 'two words', 'baseline']).tidy().iloc[:, 1:]",
        "tidy(projection(x, terms = ~ âge + `two words` + baseline))[-1]",
    ),
    "sensitivity": (
        "x.sensitivity(0.1, 0.2, benchmark='âge', alpha=0.1, one_sided=True).bounds",
        "sensitivity(x, outcome_share = 0.1, treatment_share = 0.2, benchmark = 'âge',"
        " one_sided = TRUE, level = 0.9)$bounds[-1]",
    ),
    "ratio": ("x.ratio(0.1)", "ratio(x, level = 0.9)[-(1:2)]"),
    "rule": (
        "x.rule('higher', depth=1, covariates=['âge'], cost=2.5).leaves.iloc[:, 1:]",
        "rule(x, better = 'higher', depth = 1, covariates = 'âge', cost = 2.5)$leaves[-1]",
    ),
    "transport": (
        "fit.effect_on('sd').transport(units[30:], covariates=['âge'], sample_weight='weight').bse",
        "tidy(transport(effect_on(fit, 'sd'), units[-(1:30), ], covariates = 'âge',"
        " sample_weight = 'weight'))$std.error",
    ),
    "attrition": ("x.attrition(0.1).shifts", "attrition(x, level = 0.9)$shifts[-1]"),
    "plot": (
        "x.plot(alpha=0.1).lines[1].get_ydata()",
        "plot(x, level = 0.9, label = 'a')$estimate",
    ),
}
EFFECT = SHARED | {
    "tidy": ("x.tidy(0.1)", "tidy(x, conf.level = 0.9)[-1]"),
    "mean_effect": (
        "[(m := x.mean_effect()).estimate, m.se, m.tvalue, m.pvalue, *m.conf_int(0.1),"
        " m.treated, m.control]",
        "mean_effect(x, level = 0.9)",
    ),
    "test_no_effect": ("astuple(x.test_no_effect())[1:]", "test_no_effect(x)[1:2]"),
    "test_constant_shift": ("astuple(x.test_constant_shift())[1:]", "test_constant_shift(x)[1:2]"),
}
RESULTS = SHARED | {
    "ate": (
        "x.ate('smoker', estimand='atc').tidy()",
        "tidy(ate(x, subset = smoker, estimand = 'atc'))[-1]",
    ),
    "effect_on": (
        "x.effect_on(lambda q: q[3] / q[1], 'smoker').tidy()",
        "tidy(effect_on(x, functional = function(q) q[4] / q[2], subset = smoker))[-1]",
    ),
    "time_in_range": (
        "x.time_in_range(7, 9, 'smoker').tidy()",
        "tidy(time_in_range(x, low = 7, high = 9, subset = smoker))[-1]",
    ),
    "barycenters": ("x.barycenters('smoker').reset_index()", "barycenters(x, subset = smoker)"),
    "cate": ("as_in_data(x.cate('barycenter'))", "numbered(cate(x, method = 'barycenter'))"),
    "predict": (
        "x.predict(units[:7], held, id='id')",
        "predict(x, newdata = units[1:7, ], distributions = held, id = 'id',"
        " method = 'smooth')[-1]",
    ),
    "unit_effects": (
        "x.unit_effects(units[:3], held, by_level=True, alpha=0.1, id='id').reset_index('level')",
        "unit_effects(x, units[1:3, ], held, by_level = TRUE, level = 0.9, id = 'id')[-1]",
    ),
    "explain": ("x.explain('a0', 0.1).parts", "explain(x, id = 'a0', level = 0.9)$parts[-1]"),
    "plot_unit_effects": (
        "x.plot_unit_effects(AS_DATA, alpha=0.1).table",
        "plot_unit_effects(x, level = 0.9)",
    ),
    "weights": ("x.weights.reindex(units.id, fill_value=0)", "weights(x)"),
    "propensities": ("x.propensities.reindex(units.id)", "propensities(x)"),
    "dropped": ("as_in_data(x.dropped).row", "numbered(dropped_units(x))$id"),
    "unmatched": ("as_in_data(x.unmatched).row", "numbered(unmatched_units(x))$id"),
    "matched_group": (
        "x.matched_group('a0')[['âge', 'baseline (W2)', 'y', 'distance', 'weight']]",
        "matched_group(x, id = 'a0')[c('âge', 'baseline (W2)', 'y', 'distance', 'weight')]",
    ),
    "matches": (
        "as_in_data((m := x.matches('smoker')).assign(match=m.match.map(row)).set_index('id'))",
        "numbered(matched_pairs(x, subset = smoker))",
    ),
    "balance": ("x.balance('smoker').iloc[:, 1:]", "balance(x, subset = smoker)[-(1:2)]"),
    "overlap": (
        "as_in_data(x.overlap('paper')).iloc[:, :3]",
        "numbered(overlap(x, rule = 'paper'))[1:3]",
    ),
    "prune": ("x.prune('paper').ate().tidy()", "tidy(prune(x, rule = 'paper'))[-1]"),
    "save": ("x.params", "coef(load_addmalts(save_addmalts(x, path = tempfile())))"),
    "report": (
        "x.report(folder / 'r.html', title='A', alpha=0.1)"
        " or [(folder / 'r.html').read_text('utf-8')"
        ".count(word) for word in ('<tr>', '90%', '<img', 'âge')]",
        "p <- write_report(x, path = tempfile(fileext = '.html'), title = 'A', level = 0.9);"
        " page <- paste(readLines(p, encoding = 'UTF-8'), collapse = ' ');"
        " lengths(lapply(c('<tr>', '90%', '<img', 'âge'), function(w) gregexpr(w, page)[[1]]))",
    ),
    "plot_barycenters": (
        "x.plot_barycenters(subset='smoker').lines[1].get_ydata()",
        "plot_barycenters(x, kind = 'quantile', subset = smoker)$treated$y",
    ),
    "plot_metric": (
        "[bar.get_width() for bar in x.plot_metric().patches]",
        "plot_metric(x, modifiers = FALSE)",
    ),
    "plot_overlap": (
        "[bars.datavalues.sum() for bars in x.plot_overlap(rule='paper').containers]",
        "colSums(plot_overlap(x, rule = 'paper'))",
    ),
    "plot_balance": ("x.plot_balance().lines[-1].get_xdata()", "plot_balance(x)$smd_after"),
    "plot_matches": (
        "x.plot_matches('a0', variable='baseline').lines[-2].get_ydata()",
        "plot_matches(x, id = 'a0', variable = 'baseline')$barycenter",
    ),
}
AS_TEXT = "list(map(ord, x.summary({}for_paper=True).as_text()))"
COMPARISON = {
    "diagnostics": DIAGNOSTICS,
    "tidy": (
        "x.tidy(0.1, by_level=True).iloc[:, 1:]",
        "Filter(is.numeric, tidy(x, conf.level = 0.9, by_level = TRUE))",
    ),
    "summary": (
        AS_TEXT.format("0.1, "),
        "utf8ToInt(format(summary(x, level = 0.9, for_paper = TRUE)))",
    ),
}
SUBGROUPS = COMPARISON | {
    "effects": (
        "x.effects['mid'].contrast('smoker', None).params",
        "coef(contrast(x$effects$mid, smoker, TRUE))",
    ),
    "groups": ("x.groups.cat.codes.reindex(units.id) + 1", "as.integer(x$groups)"),
    "sensitivity": (
        "fit.ate_by(['smoker', 'grade']).sensitivity(0.1).iloc[:, 1:]",
        "sensitivity(ate_by(fit, c('smoker', 'grade')), 0.1)[-1]",
    ),
    "test_equal": ("astuple(x.test_equal())[1:]", "test_equal(x)[1:2]"),
    "plot": (
        "x.plot(alpha=0.1).collections[1].get_offsets()[:, 0]",
        "plot(x, kind = 'curves'); head(plot(x, level = 0.9)$estimate, -1)",
    ),
}
# Mapping's own methods are those of a list in R.
MAPPING = COMPARISON | {
    "keys": ("list(map(ord, ''.join(x.keys())))", "utf8ToInt(paste(names(x), collapse = ''))"),
    "values": ("np.array([e.params for e in x.values()]).T", "sapply(x, coef)"),
    "items": ("len(x.items())", "length(x)"),
}
PROJECTION = MAPPING | {
    "get": ("x.get('âge').sensitivity().bounds", "sensitivity(x$âge)$bounds[-1]"),
}
OUTCOMES = MAPPING | {
    # A function that is not linear is adjusted for its own value at the baseline.
    "get": (
        "(x.get('visit2').effect_on(lambda q: q[4] / q[0]) - x['visit1'].effect_on('cv')).tidy()",
        "tidy(effect_on(x$visit2, function(q) q[5] / q[1]) - effect_on(x$visit1, 'cv'))[-1]",
    ),
    "nobs": SHARED["nobs"],
    "report": (
        RESULTS["report"][0].replace("x.report", "x['visit2'].report").replace("âge", "visit2"),
        RESULTS["report"][1].replace("(x, ", "(x$visit2, ").replace("âge", "visit2"),
    ),
    "attrition": SHARED["attrition"],
    "save": ("x.tidy().estimate", "coef(load_addmalts(save_addmalts(x, path = tempfile())))"),
    "test_no_effect": (
        "astuple(x.test_no_effect('age > 50'))[1:]",
        "test_no_effect(x, subset = age > 50)[1:2]",
    ),
    "combine": (
        "x.combine({'visit2': 2, 'visit1': -0.5}, 'age > 40').tidy()",
        "tidy(combine(x, weights = c(visit2 = 2, visit1 = -0.5), subset = age > 40))[-1]",
    ),
    "plot": (
        "[line.get_ydata() for line in x.plot(levels=[0.3]).lines if line.get_label()[0] in 'MQ']"
        "[1]",
        "plot(x, kind = 'curves'); tail(plot(x, level = 0.9, levels = 0.3)$estimate, 2)",
    ),
}
OUTCOMES["test_each"] = "x.test_each('age > 50')", "test_each(x, subset = age > 50)[-1]"
# `joint` is the fit of a joint outcome.
OUTCOMES["correlation"] = (
    "joint.correlation('pulse', 'pressure').ate().tidy()",
    "tidy(correlation(joint, a = 'pulse', b = 'pressure', outcome = 'vitals'))[-1]",
)
OUTCOMES["plot_joint"] = (
    "joint.plot_joint('pulse', 'pressure', AS_DATA, subset='age > 40').table",
    "plot(joint); plot_joint(joint, 'pulse', 'pressure', 'difference', subset = age > 40)",
)
ATTRITION = {
    **{name: (f"x.{name}", f"x${name}") for name in ("tipping_point", "significance_lost")},
    "table": ("x.table.drop(columns='reason')", "x$table[-2]"),
    "missing": ("x.missing.drop(columns='reason').reset_index()", "x$missing[-3]"),
    "measured": ("x.measured", "x$measured[-1]"),
    "shifts": ("x.shifts.reset_index()", "x$shifts"),
    "shifted": (
        "[*x.shifted(-2, 1).conf_int(0.1), x.shifted(-2).test(1, 'greater').pvalue]",
        "c(mean_effect(shifted(x, treated = -2, control = 1), 0.9)[5:6],"
        " test_mean(shifted(x, -2), value = 1, alternative = 'greater')$p.value)",
    ),
    "summary": ("list(map(ord, x.summary().as_text()))", "utf8ToInt(format(summary(x)))"),
    "plot": ("x.plot().lines[-1].get_ydata()", "subset(plot(x), arm == 'Treated')$estimate"),
}
RULE = {
    "diagnostics": DIAGNOSTICS,
    "leaves": ("x.leaves.iloc[:, 1:]", "x$leaves[-1]"),
    "covariates": ("[name == 'âge' for name in x.covariates]", "x$covariates == 'âge'"),
    "assign": (
        "x.assign(units[['id', 'âge']][:9])",
        "assign_treatment(x, newdata = units[1:9, c('id', 'âge')])$treat",
    ),
    "gain_over": (
        "x.gain_over('everybody').conf_int(0.1)",
        "mean_effect(gain_over(x, other = 'everybody'), 0.9)[5:6]",
    ),
    "summary": ("list(map(ord, x.summary(0.1).as_text()))", "utf8ToInt(format(summary(x, 0.9)))"),
    "plot": ("x.plot(AS_DATA).table.effect", "plot(x)$effect"),
}
EXPLANATION = {
    "parts": ("x.parts", "x$parts[-1]"),
    "matches": ("x.matches.distance", "x$matches$distance"),
    "plot": ("x.plot(AS_DATA).table", "plot(x)"),
}
SENSITIVITY = {
    **{
        name: (f"x.{name}", f"x${name}")
        for name in (
            "mean_bounds",
            "outcome_share",
            "treatment_share",
            "robustness_value",
            "interval_robustness_value",
            "benchmark",
        )
    },
    "tidy": ("x.tidy()", "tidy(x)"),
    "bounds": ("x.bounds.reset_index()", "x$bounds"),
    "summary": (AS_TEXT.format(""), "utf8ToInt(format(summary(x, for_paper = TRUE)))"),
    "plot": (
        "x.plot(kind='interval').lines[-1].get_xydata()",
        "plot(x, kind = 'curve'); plot(x); tail(plot(x, kind = 'interval')$marks, 1)",
    ),
}
# Each kind of object: its class, its members, and how Python and R make one.
KINDS = {
    "fit": (am.Results, RESULTS, "fit", "fit"),
    "effect": (am.Effect, EFFECT, "fit.ate('smoker')", "ate(fit, smoker)"),
    "subgroups": (am.Subgroups, SUBGROUPS, "fit.ate_by('grade')", "ate_by(fit, 'grade')"),
    "projection": (
        am.Projection,
        PROJECTION,
        "fit.projection(['âge', 'grade'])",
        "projection(fit, c('âge', 'grade'))",
    ),
    "sensitivity": (
        am.Sensitivity,
        SENSITIVITY,
        "fit.sensitivity(benchmark='âge')",
        "sensitivity(fit, benchmark = 'âge')",
    ),
    "rule": (
        am.Rule,
        RULE,
        "fit.rule('higher', depth=1, cost=2.5)",
        "rule(fit, 'higher', depth = 1, cost = 2.5)",
    ),
    "explanation": (am.Explanation, EXPLANATION, "fit.explain('a0')", "explain(fit, 'a0')"),
    "outcomes": (am.MultiResults, OUTCOMES, "visits", "visits"),
    "attrition": (am.Attrition, ATTRITION, "visits.attrition(0.1)", "attrition(visits, 0.9)"),
}
DISTRIBUTIONS = {
    "ids": ("len(x.ids)", "length(x$ids)"),
    "levels": ("x.levels", "x$levels"),
    "counts": ("x.counts", "x$counts"),
    "save": ("x.to_frame()", "as.matrix(load_distributions(save_distributions(x, tempfile())))"),
    "to_frame": ("x.to_frame()", "as.matrix(x)"),
    "summaries": ("x.summaries()", "summaries(x)[-1]"),
    "share_between": ("x.share_between(2, 2.5)", "share_between(x, low = 2, high = 2.5)"),
}
# The classes of each kind in R, in which its S3 methods are looked up.
CLASSES = {
    "fit": ("addmalts", "addmalts_effect"),
    "effect": ("addmalts_effect",),
    "subgroups": ("addmalts_subgroups", "addmalts_comparison"),
    "projection": ("addmalts_projection", "addmalts_comparison"),
    "sensitivity": ("addmalts_sensitivity",),
    "outcomes": ("addmalts_outcomes", "addmalts_comparison"),
    "attrition": ("addmalts_attrition",),
    "rule": ("addmalts_rule",),
    "explanation": ("addmalts_explanation",),
}

# A value of each option that differs from the base fit's, in Python and in R.
OPTIONS = {
    "treated": ("usual", "'usual'"),
    "control": ("usual", "'usual'"),
    "estimand": ("att", "'att'"),
    "k": (5, "5"),
    "metric": (dict(zip(COVARIATES, range(6), strict=True)), "setNames(0:5, covariates)"),
    "bias_correction": (False, "FALSE"),
    "folds": (3, "3"),
    "repeats": (2, "2"),
    "train_size": (0.4, "0.4"),
    "penalty": (30, "30"),
    "exact": (["site", "smoker"], "c('site', 'smoker')"),
    "caliper": (0.6, "0.6"),
    "cluster": ("clinic", "'clinic'"),
    "sample_weight": ("weight", "'weight'"),
    "survey_strata": ("grade", "'grade'"),
    "change_from": ("baseline", "'baseline'"),
    "labels": ({"y": "Glucose"}, "c(y = 'Glucose')"),
    "seed": (2**40, "2^40"),
    "n_jobs": (2, "2"),
    "progress": (True, "TRUE"),
}
IN_EVERY_FIT = {"distributions", "id", "missing"}

FUNCTIONS = {
    am.fit: "addmalts",
    am.from_formula: "addmalts",
    am.load: "load_addmalts",
    am.power: "trial_power",
    am.sample_size: "sample_size",
    am.plot_power: "plot_power",
    am.read_readings: "read_readings",
    am.read_cgm: "read_cgm",
    am.cgm.period: "cgm_period",
    am.cgm.wear: "cgm_wear",
    am.cgm.metrics: "cgm_metrics",
    am.cgm.effects: "cgm_effects",
    am.Distributions.from_readings: "distributions_from_readings",
    am.Distributions.from_samples: "distributions_from_samples",
    am.Distributions.from_quantiles: "distributions_from_quantiles",
    am.Distributions.from_bins: "distributions_from_bins",
    am.Distributions.from_files: "distributions_from_files",
    am.Distributions.load: "load_distributions",
    am.Distributions.save: "save_distributions",
    am.Distributions.summaries: "summaries",
    am.Distributions.share_between: "share_between",
    am.Joint.from_readings: "joint_from_readings",
    am.Joint.from_files: "joint_from_files",
    am.Joint.load: "load_joint",
    am.Joint.save: "save_joint",
    am.Joint.dependence: "dependence",
    am.simulate.channels: "simulate_channels",
    am.simulate.study: "simulate_study",
    am.simulate.visits: "simulate_visits",
    am.simulate.relative_error: "relative_error",
    am.simulate.jdrf_trial: "simulate_jdrf_trial",
    jdrf.load: "jdrf_load",
    jdrf.read_patients: "jdrf_patients",
}
RENAMED = {"outcome": "formula", "covariates": "formula", "table": "data", "frame": "quantiles"}
RENAMED |= {"result": "fit", "new_data": "newdata", "new": "newdata"}
WITHOUT_COUNTERPART = {"self", "ax"}  # R's first argument, and its current device
