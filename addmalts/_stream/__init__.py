"""Readings that do not fit in memory: read in pieces, regrouped by unit, summarised exactly."""
