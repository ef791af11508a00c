"""A plot as the bytes of its image files."""

import io
import warnings

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.transforms import Bbox

from courtsim.result import Plot
from courtsim.style import GREY, PLOT_SETTINGS

_DPI = 130
_MARGIN_INCHES = 0.08


def render(plot: Plot, synthetic: bool, formats: tuple[str, ...] = ("png", "pdf")) -> dict[str, bytes]:
    """Drawn and laid out once, for every format."""
    with matplotlib.rc_context(PLOT_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from", UserWarning)
        layout = ConstrainedLayoutEngine()
        figure = Figure(figsize=plot.size, dpi=_DPI, layout=layout)
        FigureCanvasAgg(figure)  # one renderer measures all the text, and remembers it
        plot.draw(figure)
        if synthetic:  # figures travel without their report
            figure.text(1, 0, "Synthetic data", ha="right", va="top", color=GREY, fontsize=8)
        layout.execute(figure)
        figure.set_layout_engine(None)  # with any engine, saving draws twice
        box = figure.get_tightbbox().padded(_MARGIN_INCHES)
        return {name: _encoded(figure, name, box) for name in formats}


def _encoded(figure: Figure, name: str, box: Bbox) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=name, bbox_inches=box, metadata={"CreationDate": None} if name == "pdf" else None)
    return content.getvalue()
