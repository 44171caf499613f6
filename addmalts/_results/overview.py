"""The one figure of several outcomes or arms."""

from collections.abc import Sequence

from .._base.messages import check_choice
from ..inference import critical_value
from . import arms, figures, joint_figures
from .figure import Figure
from .fits import Fits


def figure_of(fits: Fits, kind: str | None, alpha: float, levels: Sequence[float]) -> Figure:
    main = fits.last.main
    if kind is None:
        kind = "curves" if fits.of_arms else "tests" if fits.parts else "visits"
    check_choice("kind", kind, ("visits", "curves", "tests"))
    if kind == "tests":
        critical_value(main.mean, alpha)  # refuses a wrong alpha
        title = arms.contrast(main) if fits.of_arms else main.contrast
        return joint_figures.tests(fits.tests().rename(index=fits.caption), title, alpha)
    pairs = [key for key, part in fits.parts.items() if part.term is not None]
    shown = {
        fits.caption(key): finding
        for key, finding in fits.findings.items()
        if kind == "visits" or key not in pairs
    }
    figure = (
        figures.visits(shown, alpha, levels) if kind == "visits" else figures.outcomes(shown, alpha)
    )
    return arms.titled(figure, main) if fits.of_arms else figure
