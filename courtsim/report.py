"""The report page, with its figures and LaTeX tables as files beside it; and its first screen, for a notebook."""

import base64
import gzip
import hashlib
import re
from functools import partial
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader
from markupsafe import Markup, escape

from courtsim.images import render
from courtsim.kinds import Starter, when_collected
from courtsim.latex import as_latex
from courtsim.result import Result
from courtsim.style import SYNTHETIC

_TEMPLATES = Path(__file__).parent / "templates"


def write_report(result: Result, folder: Path, start: Starter = when_collected) -> None:
    drawing = {plot.name: start(partial(render, plot, result.synthetic)) for plot in result.plots}
    for exhibit in result.exhibits:
        (folder / "tables").mkdir(exist_ok=True)
        (folder / "tables" / f"{exhibit.name}.tex").write_text(as_latex(exhibit, result.synthetic), encoding="utf-8")
    content = result.explorer() if result.explorer else None
    explorer = {"content": content, **_scripts()} if content else None
    images = {}
    for name, collect in drawing.items():
        (folder / "figures").mkdir(exist_ok=True)
        for suffix, image in (files := collect()).items():
            (folder / "figures" / f"{name}.{suffix}").write_bytes(image)
        images[name] = _base64(files["png"])
    (folder / "report.html").write_text(_page("report.html", result, images, explorer=explorer), encoding="utf-8")


def first_screen(result: Result) -> str:
    lead = [plot for plot in result.plots if plot.name == result.lead]
    images = {plot.name: _base64(render(plot, result.synthetic, ("png",))["png"]) for plot in lead}
    return _page("notebook.html", result, images)


def _page(template: str, result: Result, images: dict[str, str], **more: Any) -> str:
    environment = Environment(loader=PackageLoader("courtsim"), autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["prose"] = _prose
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template(template).render(
        result=result, manifest=result.manifest, images=images, synthetic=SYNTHETIC, **more
    )


def _prose(text: str) -> Markup:
    """Escaped, with `commands and keys` set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _scripts() -> dict[str, Any]:
    """Ours, and Plotly's packed to a third of its size. The page may run only scripts with these hashes."""
    ours = (_TEMPLATES / "explorer.js").read_text(encoding="utf-8")
    charts = Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js"))).read_bytes()
    return {
        "script": ours,
        "charts": _base64(gzip.compress(charts, compresslevel=1, mtime=0)),
        "hashes": [_base64(hashlib.sha256(script).digest()) for script in (ours.encode(), charts)],
    }


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()
