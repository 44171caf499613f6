"""The estimator: folds, cross-fitting, weights, average effects and unit effects."""
