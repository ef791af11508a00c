"""An exhibit as a LaTeX table."""

import re

from courtsim.result import Exhibit
from courtsim.style import SYNTHETIC

_GREEK = "alpha beta gamma delta eta theta kappa lambda mu xi pi rho sigma tau psi"
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}", "\n": " "},
    **{"–": "--", "−": "$-$", "±": r"$\pm$", "×": r"$\times$", "≥": r"$\geq$", "≤": r"$\leq$", "≠": r"$\neq$"},
    **{"₀": "$_0$", "₁": "$_1$", "²": "$^2$", "Δ": r"$\Delta$"},
    **{letter: f"$\\{name}$" for letter, name in zip("αβγδηθκλμξπρστψ", _GREEK.split(), strict=True)},
}


def as_latex(exhibit: Exhibit, synthetic: bool) -> str:
    head, *body = (" & ".join(map(_escape, row)) + r" \\" for row in [exhibit.table.columns, *exhibit.table.values])
    caption = " ".join(filter(None, [exhibit.title + ".", exhibit.caption, SYNTHETIC if synthetic else ""]))
    lines = [
        r"% Needs \usepackage{booktabs}",
        r"\begin{table}\centering",
        rf"\caption{{{_escape(caption)}}}",
        rf"\begin{{tabular}}{{{''.join('l' if words else 'r' for words in exhibit.in_words)}}}",
        *[r"\toprule", head, r"\midrule", *body, r"\bottomrule"],
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _escape(text: object) -> str:
    return re.sub(r"(?<![\w-])-(?=\d)", "$-$", "".join(_LATEX.get(character, character) for character in str(text)))
