"""Guards on a design or an estimate. Each gives a note or None, and raises no warning itself."""
