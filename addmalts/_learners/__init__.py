"""Regressions and trees: arrays in, predictions out. They know no match and no fold."""
