"""The report of a fit. Its content is built once, as data, and rendered as HTML or for Word."""
