"""Write the reference pages that come from the code: `python docs/generate.py`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import courtsim
from scenarios.base import DataBlock, Scenario
from scenarios.catalogue import KINDS
from scenarios.columns import ColumnBlock
from simulator.court.measures.metrics import MEASURES

NOTICE = "<!-- Written by docs/generate.py. Edit the code, not this page. -->"
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


def _options(key: dict[str, Any], blocks: dict[str, Any]) -> list[dict[str, Any]]:
    if "$ref" in key:
        return _options(blocks[key["$ref"].rpartition("/")[2]], blocks)
    if "anyOf" in key:
        return [option for member in key["anyOf"] for option in _options(member, blocks)]
    return [] if key.get("type") == "null" else [key]


def _values(option: dict[str, Any], blocks: dict[str, Any]) -> str:
    if "enum" in option or "const" in option:
        return ", ".join(f"`{value}`" for value in option.get("enum", [option.get("const")]))
    if option.get("type") == "array":
        items = option.get("items") or option.get("prefixItems", [{}])[0]
        return "list of " + " or ".join(_values(item, blocks) for item in _options(items, blocks))
    if option.get("type") == "object":
        return "block" if "properties" in option else "mapping"
    names = {"integer": "whole number", "number": "number", "boolean": "true or false"}
    limits = " and ".join(f"{sign} {option[name]:,.10g}" for name, sign in _BOUNDS.items() if name in option)
    return f"{option.get('format') or names.get(str(option.get('type')), 'text')} {limits}".strip()


def _rows(block: dict[str, Any], blocks: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, key in block["properties"].items():
        options = _options(key, blocks)
        default = "required" if name in block.get("required", []) else ""
        if key.get("default") not in (None, [], {}) and not isinstance(key["default"], dict):
            default = "`" + json.dumps(key["default"]).replace('"', "") + "`"
        values = " or ".join(_values(option, blocks) for option in options)
        meaning = " ".join((key.get("description") or options[0]["description"]).split()).replace("|", "\\|")
        yield prefix + name, f"| `{prefix}{name}` | {values} | {default} | {meaning} |"
        for option in options:
            if "properties" in option and option.get("title") != ColumnBlock.__name__:
                yield from _rows(option, blocks, f"{prefix}{name}.")


def keys_page() -> str:
    shared = {*Scenario.model_fields, *(f"data.{name}" for name in DataBlock.model_fields)}
    head = ["", "| Key | Values | Default | Meaning |", "|---|---|---|---|"]
    rows = {kind: dict(_rows(schema, schema["$defs"])) for kind in KINDS for schema in [courtsim.schema(kind)]}
    lines = [NOTICE, "# Scenario keys", "", "An unknown key is an error. Paths are relative to the scenario file."]
    lines += ["", "## Every kind", *head, *(row for key, row in rows["court"].items() if key in shared - {"kind"})]
    column = (blocks := courtsim.schema("court")["$defs"])[ColumnBlock.__name__]
    lines += ["", "## A column block", "", "Wherever a key names a column, [a block](files.md#columns) may stand."]
    lines += [*head, *(row for _, row in _rows(column, blocks))]
    for kind, found in rows.items():
        lines += ["", f"## `kind: {kind}`", *head, *(row for key, row in found.items() if key not in shared)]
    return "\n".join(lines) + "\n"


def metrics_page() -> str:
    lines = [
        NOTICE,
        "# Court metrics",
        "",
        "g is a defendant's expected plea before the judge he or she got, less its mean over all judges.",
        "Unless a row says otherwise, it counts the cases that arrive after the warm-up. Sentence metrics follow them",
        "for `follow_up_weeks` past the end. [Forecasts](backlog.md#outputs) have further metrics.",
        "",
        "| Metric | Unit | Groups | Meaning |",
        "|---|---|---|---|",
    ]
    for name, measure in MEASURES.items():
        meaning = measure.meaning + (". Needs `pretrial`" if measure.pretrial else "")
        lines.append(f"| `{name}` | {measure.unit} | {', '.join(measure.groupings)} | {meaning} |")
    return "\n".join(lines) + "\n"


PAGES = {"keys.md": keys_page, "metrics.md": metrics_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        (Path(__file__).parent / file).write_text(page(), encoding="utf-8")
