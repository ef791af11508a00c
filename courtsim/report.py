"""The report page, with its figures and LaTeX tables as files beside it."""

import base64
import re
import warnings
from pathlib import Path

import matplotlib
from jinja2 import Environment, PackageLoader
from matplotlib.figure import Figure

from courtsim.result import Exhibit, Plot, Result
from courtsim.style import GREY, PLOT_SETTINGS, SYNTHETIC

_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}", "\n": " "},
    **{"–": "--", "−": "$-$", "±": r"$\pm$", "×": r"$\times$", "≥": r"$\geq$", "≤": r"$\leq$", "≠": r"$\neq$"},
    **{"₀": "$_0$", "₁": "$_1$", "²": "$^2$", "Δ": r"$\Delta$"},
    **{
        letter: f"$\\{name}$"
        for letter, name in zip(
            "αβγδηθκλμξπρστψ",
            [
                "alpha",
                "beta",
                "gamma",
                "delta",
                "eta",
                "theta",
                "kappa",
                "lambda",
                "mu",
                "xi",
                "pi",
                "rho",
                "sigma",
                "tau",
                "psi",
            ],
            strict=True,
        )
    },
}


def write_report(result: Result, folder: Path) -> None:
    images = [(plot, _save_plot(plot, folder / "figures", result.synthetic)) for plot in result.plots]
    for exhibit in result.exhibits:
        (folder / "tables").mkdir(exist_ok=True)
        (folder / "tables" / f"{exhibit.name}.tex").write_text(_latex(exhibit, result.synthetic), encoding="utf-8")
    template = Environment(loader=PackageLoader("courtsim"), autoescape=True).get_template("report.html")
    page = template.render(result=result, manifest=result.manifest, images=images, synthetic=SYNTHETIC)
    (folder / "report.html").write_text(page, encoding="utf-8")


def _save_plot(plot: Plot, folder: Path, synthetic: bool) -> str:
    """Save as PNG and PDF, and return the PNG in base64."""
    folder.mkdir(exist_ok=True)
    image = folder / f"{plot.name}.png"
    with matplotlib.rc_context(PLOT_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from", UserWarning)
        figure = Figure(figsize=plot.size, layout="constrained")
        plot.draw(figure)
        if synthetic:  # figures travel without their report
            figure.text(1, 0, "Synthetic data", ha="right", va="top", color=GREY, fontsize=8)
        figure.draw_without_rendering()
        figure.set_layout_engine("none")  # lay out once for both files
        box = figure.get_tightbbox().padded(0.08)
        figure.savefig(image, dpi=130, bbox_inches=box)
        figure.savefig(folder / f"{plot.name}.pdf", bbox_inches=box, metadata={"CreationDate": None})
    return base64.b64encode(image.read_bytes()).decode()


def _escape(text: object) -> str:
    return re.sub(r"(?<![\w-])-(?=\d)", "$-$", "".join(_LATEX.get(character, character) for character in str(text)))


def _latex(exhibit: Exhibit, synthetic: bool) -> str:
    head, *body = (" & ".join(map(_escape, row)) + r" \\" for row in [exhibit.table.columns, *exhibit.table.values])
    caption = " ".join(filter(None, [exhibit.title + ".", exhibit.caption, SYNTHETIC if synthetic else ""]))
    lines = [
        r"% Needs \usepackage{booktabs}",
        r"\begin{table}\centering",
        rf"\caption{{{_escape(caption)}}}",
        rf"\begin{{tabular}}{{l{'r' * (exhibit.table.shape[1] - 1)}}}",
        *[r"\toprule", head, r"\midrule", *body, r"\bottomrule"],
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
