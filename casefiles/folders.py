"""Outputs appear whole or not at all, and never replace an input or a file that courtsim did not write."""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from casefiles.claims import HIDDEN, claimed, scratch_folder
from casefiles.errors import InputError, listing

MANIFEST = "manifest.json"
_CHECKSUM = "checksum"


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def folder_hashes(folder: Path) -> dict[str, str]:
    """SHA-256 of every file below the folder, by relative name, but for courtsim's working files."""
    names = sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {
        name.as_posix(): file_hash(folder / name)
        for name in names
        if not any(part.startswith(HIDDEN) for part in name.parts)
    }


def earlier_manifest(folder: Path) -> dict[str, Any]:
    """The manifest that courtsim left in the folder, or an empty one."""
    with suppress(OSError, ValueError):
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        if isinstance(manifest, dict) and manifest.get("program") == "courtsim" and _lists_files(manifest):
            return manifest
    return {}


def _lists_files(manifest: dict[str, Any]) -> bool:
    return isinstance(manifest.get("files"), dict)


def _text(manifest: dict[str, Any]) -> str:
    return json.dumps(manifest, indent=2, ensure_ascii=False) + "\n"


def _checksum(manifest: dict[str, Any]) -> str:
    content = {key: value for key, value in manifest.items() if key != _CHECKSUM}
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def _unedited(folder: Path, manifest: dict[str, Any]) -> bool:
    if _CHECKSUM in manifest:
        return manifest[_CHECKSUM] == _checksum(manifest)
    # Version 0.1.0 wrote no checksum, so only a change of layout or an added last key shows.
    return list(manifest)[-1] == "files" and (folder / MANIFEST).read_text(encoding="utf-8") == _text(manifest)


def _written(folder: Path) -> dict[str, bool]:
    """The files that courtsim wrote here and that remain, and whether each is as it was written."""
    manifest = earlier_manifest(folder)
    if not manifest:
        return {}
    root = folder.resolve()
    return {MANIFEST: _unedited(folder, manifest)} | {
        name: not path.is_symlink() and path.resolve().is_relative_to(root) and file_hash(path) == digest
        for name, digest in manifest["files"].items()
        if (path := folder / name).is_file()
    }


def check_folder(folder: Path, names: Iterable[str], again: Iterable[str] = ()) -> list[str]:
    """Refuse a folder in which any of `names` is someone else's. Returns the files that are ours.

    `again` is for files whose names are not yet known: patterns of those that would be written again, were they
    written here before.
    """
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(str(nearest), "this is a file, not a folder", "Give --out a folder.")
    written, names, again = _written(folder), list(names), list(again)
    ours = [name for name, unchanged in written.items() if unchanged]
    above = {part for name in names + again for part in Path(name).parents[:-1]}
    taken = {part.as_posix() for part in above if os.path.lexists(folder / part) and not (folder / part).is_dir()}
    taken |= {name for name in names if os.path.lexists(folder / name)}
    taken |= {name for name in written if any(fnmatch(name, pattern) for pattern in again)}
    if taken := taken - set(ours):
        problem = f"it holds {listing(sorted(taken))}, which courtsim did not write or which has been edited"
        raise InputError(str(folder), problem, "Move that away, or choose another --out.")
    return ours


def same_file(first: Path, second: Path) -> bool:
    """True also through links, and whatever the case where the file system ignores it."""
    return first.exists() and second.exists() and first.samefile(second)


@contextmanager
def staged_folder(folder: Path, manifest: dict[str, Any]) -> Iterator[Path]:
    """Yield an empty folder to fill. On success its files, with the manifest, replace the earlier result.

    The caller has `claimed` the folder.
    """
    check_folder(folder, [MANIFEST])
    with scratch_folder(folder) as scratch:
        stage = scratch / "new"
        stage.mkdir()
        yield stage
        files = folder_hashes(stage)
        whole = json.loads(_text({"program": "courtsim", **manifest, "files": files}))  # as it will be read back
        (stage / MANIFEST).write_text(_text(whole | {_CHECKSUM: _checksum(whole)}), encoding="utf-8")
        if not folder.exists():
            _move(stage, folder.resolve())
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
def staged_file(path: Path, force: bool = False, inputs: Iterable[object] = ()) -> Iterator[Path]:
    """Yield a path to write. On success it becomes `path`, unless a different file is there.

    No force replaces a path among `inputs`, or adds to a folder among them.
    """
    if path.is_dir():
        raise InputError(str(path), "this is a folder", "Give a file name.")
    for source in (Path(source) for source in inputs if isinstance(source, str | Path)):
        if same_file(source, path) or same_file(source, path.parent):
            problem = "it would replace or sit among the files that it is made from"
            raise InputError(str(path), problem, "Write it elsewhere.")
    check_folder(path.parent, [])
    with claimed(path), scratch_folder(path) as scratch:
        stage = scratch / path.name
        yield stage
        if path.exists() and not force and file_hash(path) != file_hash(stage):
            raise InputError(str(path), "the file exists", "Choose another name, or pass --force to replace it.")
        _move(stage, path)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))  # first, because a signal may arrive just after the move
            _move(source, target)
    except BaseException:
        for source, target in reversed(begun):
            if not source.exists():
                _move(target, source)
        raise
