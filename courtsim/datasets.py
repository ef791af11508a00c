"""Input files for a first run: the synthetic state, and South Carolina's public records."""

import csv
import logging
import shutil
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import quote

from casefiles.claims import claimed
from casefiles.errors import InputError, suggestion
from casefiles.folders import file_hash, staged_folder
from casefiles.presets import SOUTH_CAROLINA
from casefiles.writing import write_table
from courtsim.destination import check_destination, files_in
from courtsim.saving import FORMAT
from courtsim.version import __version__
from scenarios.loading import open_document
from scenarios.writing import write_scenario

SCENARIO = "scenario.yaml"
DATASETS = ["south-carolina"]
CREDITS = """\
Sentencing records: Rhys Hester and Todd K. Hartman (2017), Journal of Quantitative Criminology 33,
  doi:10.1007/s10940-016-9283-z, from GitHub tkhartman/hurdle-count.
Calendars: the circuit judges' master calendars, as transcribed in GitHub joseivm/judge-shopping.
Neither states a licence. Cite them, and ask their authors before you pass the files on."""
_TRUTH = "true_judge_effects.csv"
_TIMEOUT_SECONDS = 20


def synthesise(out: Path, seed: int) -> Path:
    manifest = _manifest(synthetic=True, seed=seed)
    with claimed(out):
        from courtsim.kinds.court.inputs.synthetic import CALENDARS, RECORDS, write_state

        check_destination(out, manifest, [SCENARIO, RECORDS, _TRUTH, *files_in(out, CALENDARS)])
        with staged_folder(out, manifest) as stage:
            write_table(write_state(stage, seed).judges.assign(data="synthetic"), stage / _TRUTH)
            name = "Rotation policies in a synthetic South Carolina"
            _write_scenario(stage, name, "The judges and cases are fictional.")
    return out / SCENARIO


def listed_sources() -> list[dict[str, str]]:
    """Each file's name, SHA-256 and address."""
    text = (files("casefiles") / "data" / "south_carolina_sources.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


def fetch(dataset: str, out: Path, mirror: str | None = None) -> Path:
    """Download and verify. Files that are already in `out` and verify are not fetched, and stay the user's."""
    if dataset not in DATASETS:
        raise InputError("courtsim data fetch", f"there is no data set '{dataset}'", suggestion(dataset, DATASETS))
    with claimed(out):
        _fetch(listed_sources(), out, mirror)
    return out / SCENARIO


def _fetch(sources: list[dict[str, str]], out: Path, mirror: str | None) -> None:
    manifest = _manifest(synthetic=False, credits=CREDITS)
    present = {s["file"] for s in sources if (out / s["file"]).is_file() and file_hash(out / s["file"]) == s["sha256"]}
    names = {SCENARIO, *(source["file"] for source in sources), *files_in(out, "calendars")}
    ours = check_destination(out, manifest, names - present)
    with staged_folder(out, manifest) as stage:
        wanted, failed, reachable = [], False, True
        for source in sources:
            name, target = source["file"], stage / source["file"]
            target.parent.mkdir(exist_ok=True)
            if name in present:
                if name in ours:
                    shutil.copyfile(out / name, target)
                continue
            url = f"{mirror.rstrip('/')}/{quote(name)}" if mirror else source["url"]
            reason, reachable = _download(url, source["sha256"], target) if reachable else ("not tried", False)
            wanted.append(f"\n  {name}{f' ({reason})' if reason else ''}\n    {source['url']}")
            failed = failed or bool(reason)
        if failed:
            raise ConnectionError(
                f"the download failed, and nothing was written. Fetch these files by hand into {out}, under these "
                f"names, then run the command again to verify them:{''.join(wanted)}"
            )
        _write_scenario(
            stage, "Rotation policies on South Carolina's 2000-01 records", "See manifest.json for credits."
        )


def _download(url: str, digest: str, target: Path) -> tuple[str, bool]:
    """Why it failed, or nothing; and whether the server is worth asking again."""
    import pooch
    import requests

    pooch.get_logger().setLevel(logging.WARNING)
    try:
        pooch.retrieve(
            url,
            f"sha256:{digest}",
            target.name,
            target.parent,
            downloader=pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS),
        )
    except (requests.ConnectionError, requests.Timeout):
        return "the connection failed", False
    except requests.RequestException as error:
        return (
            f"the server answered {error.response.status_code}"
            if error.response is not None
            else "the download broke off",
            True,
        )
    except ValueError:
        return "its checksum is wrong", True
    return "", True


def _manifest(synthetic: bool, seed: int | None = None, credits: str | None = None) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "command": "data",
        "versions": {"courtsim": __version__},
        "synthetic": synthetic,
        "seed": seed,
        "credits": credits,
    }


def _write_scenario(folder: Path, name: str, comment: str) -> None:
    """The demo's policies on these files. Shopping and estimation error keep their defaults."""
    data = {"preset": SOUTH_CAROLINA, "sentencing": "sentencing.csv.zip", "calendars": "calendars"}
    keys = {"format": 1, "kind": "court", "name": name, "data": data}
    demo = open_document("demo").data
    write_scenario(
        keys | {key: demo[key] for key in ("seed", "replications", "policies") if key in demo},
        comment,
        folder / SCENARIO,
    )
