"""A figure as an image. It needs no display, and pyplot never learns of it."""

import io
from dataclasses import dataclass

from matplotlib import figure as matplotlib_figure
from matplotlib import style

from ..drawing import draw, size_of
from ..figure import Figure

_DOTS = 150  # to the inch


@dataclass(frozen=True)
class Picture:
    png: bytes
    width: float  # inches
    description: str  # for those who cannot see it


def picture_of(figure: Figure) -> Picture:
    """In matplotlib's own style, since the user's may be dark or send text through LaTeX."""
    size, stream = size_of(figure), io.BytesIO()
    with style.context("default"):
        canvas = matplotlib_figure.Figure(size, layout="constrained")
        draw(figure, canvas.add_subplot())
        canvas.savefig(stream, format="png", dpi=_DOTS, metadata={"Software": None})
    words = filter(None, (figure.title, figure.y_label, figure.x_label))
    return Picture(stream.getvalue(), size[0], ". ".join(words))
