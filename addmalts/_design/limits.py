"""The stated limits of a fit, checked before any heavy work."""

from typing import Any

from .._base.factored import is_written_out
from .._base.messages import show

MOST_COVARIATES = 200
MOST_CATEGORIES = 500
MOST_COLUMNS = 10_000


def check_covariates(count: int) -> None:
    if count > MOST_COVARIATES:
        raise ValueError(
            f"There are {count:,} covariates; a fit takes at most {MOST_COVARIATES}. List the "
            "confounders, and pass categories as one column and quantiles as one Distributions."
        )


def check_categories(name: Any, categories: int, n: int) -> None:
    if categories > MOST_CATEGORIES or categories > max(n / 2, 20):
        raise ValueError(
            f"Covariate {show(name)} has {categories:,} categories among {n:,} units; the limit "
            f"is {MOST_CATEGORIES}, and half the units. If it is an id, remove it from the "
            "covariates. Otherwise merge categories, convert it to numbers, or match on it "
            "with exact=."
        )


def estimated_bytes(n: int, levels: int, columns: int, k: int, repeats: int) -> int:
    """Peak memory of `fit` and `cate`: copies of outcomes and covariates, matches, and scratch."""
    tables = 5 if is_written_out(n, levels) else 3
    return 8 * n * (tables * levels + 8 * columns + 16 * k * repeats) + 24 * columns**2 + 2**28


def check_size(n: int, levels: int, columns: int, k: int, repeats: int) -> None:
    import psutil

    if columns > MOST_COLUMNS:
        raise ValueError(
            f"The covariates take {columns:,} columns, one per number, category and level; the "
            f"limit is {MOST_COLUMNS:,}. Use coarser grids or fewer categories."
        )
    needed, total = estimated_bytes(n, levels, columns, k, repeats), psutil.virtual_memory().total
    if needed > total:
        raise ValueError(
            f"This fit would need about {needed / 1e9:,.1f} GB of memory, and the machine has "
            f"{total / 1e9:,.1f} GB ({n:,} units, {levels:,} levels, {columns:,} covariate "
            f"columns, k={k}, repeats={repeats}). Use fewer levels, categories or repeats, a "
            "smaller k, or a sample of units."
        )
