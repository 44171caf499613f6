"""The estimator: folds, cross-fitting, average effects, unit effects and cautions."""
