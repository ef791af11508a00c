"""Outputs appear whole or not at all, and never replace a file that courtsim did not write."""

import hashlib
import json
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from casefiles.errors import InputError, listing

MANIFEST = "manifest.json"


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def folder_hashes(folder: Path) -> dict[str, str]:
    """SHA-256 of every file below the folder, by relative name."""
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): file_hash(path) for path in files}


def earlier_manifest(folder: Path) -> dict[str, Any]:
    """The manifest that courtsim left in the folder, or an empty one."""
    with suppress(OSError, ValueError):
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        if isinstance(manifest, dict) and manifest.get("program") == "courtsim":
            return manifest
    return {}


def _ours(folder: Path) -> list[str]:
    """The files that courtsim wrote here and nobody has changed since."""
    manifest = earlier_manifest(folder)
    if not manifest:
        return []
    root = folder.resolve()
    return [MANIFEST] + [
        name
        for name, digest in manifest.get("files", {}).items()
        if (path := folder / name).is_file() and path.resolve().is_relative_to(root) and file_hash(path) == digest
    ]


def check_folder(folder: Path, names: Iterable[str]) -> list[str]:
    """Refuse a folder in which any of `names` is someone else's. Returns the files that are ours."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(str(nearest), "this is a file, not a folder", "Give --out a folder.")
    ours = _ours(folder)
    taken = {str(part) for name in names for part in Path(name).parents[:-1] if (folder / part).is_file()}
    taken |= {name for name in names if (folder / name).exists() and name not in ours}
    if taken:
        problem = f"it holds {listing(sorted(taken))}, which courtsim did not write or which has been edited"
        raise InputError(str(folder), problem, "Move that away, or choose another --out.")
    return ours


def hidden_folder(target: Path, purpose: str) -> Path:
    """A name for working files in or near `target`, the same for every run with this target and purpose."""
    home = next(path for path in (target, *target.absolute().parents) if path.is_dir())
    digest = hashlib.sha256(f"{target.resolve()} {purpose}".encode()).hexdigest()
    return home / f".courtsim-{digest[:16]}"


@contextmanager
def _scratch(target: Path) -> Iterator[Path]:
    """A hidden folder on the target's file system, from which a rename is atomic."""
    scratch = hidden_folder(target, "writing")
    shutil.rmtree(scratch, ignore_errors=True)  # left by a run that was killed
    try:
        scratch.mkdir()
    except OSError as error:
        raise InputError(str(target), f"cannot write here ({error.strerror})", "Choose another --out.") from None
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def staged_folder(folder: Path, manifest: dict[str, Any]) -> Iterator[Path]:
    """Yield an empty folder to fill. On success its files, with the manifest, replace the earlier result."""
    check_folder(folder, [MANIFEST])
    with _scratch(folder) as scratch:
        stage = scratch / "new"
        stage.mkdir()
        yield stage
        files = folder_hashes(stage)
        text = json.dumps({"program": "courtsim", **manifest, "files": files}, indent=2, ensure_ascii=False)
        (stage / MANIFEST).write_text(text + "\n", encoding="utf-8")
        if not folder.exists():
            _move(stage, folder)
            return
        names = [*files, MANIFEST]
        old = check_folder(folder, names)
        # The manifest leaves first and arrives last, so it never describes a mixed folder.
        _move_all([(folder / n, scratch / "old" / n) for n in old] + [(stage / n, folder / n) for n in names])
        for name in old:
            for parent in Path(name).parents[:-1]:
                with suppress(OSError):
                    (folder / parent).rmdir()


@contextmanager
def staged_file(path: Path, force: bool = False) -> Iterator[Path]:
    """Yield a path to write. On success it becomes `path`, unless a different file is there."""
    if path.is_dir():
        raise InputError(str(path), "this is a folder", "Give a file name.")
    check_folder(path.parent, [])
    with _scratch(path) as scratch:
        stage = scratch / path.name
        yield stage
        if path.exists() and not force and file_hash(path) != file_hash(stage):
            raise InputError(str(path), "the file exists", "Choose another name, or pass --force to replace it.")
        _move(stage, path)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    done = []
    try:
        for source, target in moves:
            _move(source, target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            _move(target, source)
        raise
