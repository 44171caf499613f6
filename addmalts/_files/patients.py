"""Which files belong to which patient."""

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from .._base.messages import show, some
from .._base.notes import Note, warn
from .source import PathLike, as_path

IdRule = str | re.Pattern[str] | Callable[[Path], Any] | None

_PACKED = (".gz", ".bz2", ".xz", ".zip")
_GROUPING = re.compile(
    r"(?:visit|week|month|period|phase|baseline|final|follow.?up"
    r"|before|after|pre|post|site|arm|control|treated)"
    r"[\W_]*\d*$",
    re.IGNORECASE,
)
_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".json")


def files_by_id(paths: PathLike | Iterable[PathLike], rule: IdRule) -> dict[str, list[Path]]:
    """In the order of the ids."""
    given = paths if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    files: dict[str, list[Path]] = {}
    entries = list(map(as_path, given))
    if rule is None and _are_patients(entries):
        found = [
            (entry.name, path, False) for entry in entries for path in _tables_in(entry, deep=True)
        ]
    else:
        found = [x for e in entries for x in (_by_layout(e) if rule is None else _by_rule(e, rule))]
    for id, path, alone in found:
        if alone and id in files:
            raise ValueError(
                f"Two files would have the id {show(id)}: {files[id][0]} and {path}. Give each "
                "patient's file a name of its own, or say with id= which part of a path is the "
                "id; files with one id are then one patient."
            )
        files.setdefault(id, []).append(path)
    if not files:
        raise ValueError("paths is empty. Give a file, a folder or a list of files.")
    return dict(sorted(files.items()))


def _by_layout(entry: Path) -> Iterator[tuple[str, Path, bool]]:
    """Each file with its id, and whether it must be the only one of that id."""
    if not entry.is_dir():
        yield _stem(entry), entry, True
    elif any(map(_is_table, _visible(entry))):
        yield from ((_stem(path), path, True) for path in _tables_in(entry, deep=False))
    else:
        found = [(path.relative_to(entry).parts[0], path) for path in _tables_in(entry, deep=True)]
        _question_folders(entry, found)
        yield from ((id, path, False) for id, path in found)


def _are_patients(entries: list[Path]) -> bool:
    """Whether listed folders are one patient each, as their files' names cannot be ids."""
    named = all(
        e.is_dir() and re.search(r"\d", e.name) and not _GROUPING.match(e.name) for e in entries
    )
    if len(entries) < 2 or not named:
        return False
    stems = [_stem(path) for entry in entries for path in _visible(entry) if _is_table(path)]
    if len(set(stems)) == len(stems) and not any(re.search(r"\d", stem) for stem in stems):
        warn(Note.of("ids_from_file_names", ids=stems))
    return len(set(stems)) < len(stems)


def _question_folders(entry: Path, found: list[tuple[str, Path]]) -> None:
    """Folders such as baseline/ and visit2/ hold many patients each."""
    folders = sorted({id for id, _ in found})
    crowded = len(found) > 2 * len(folders) and not all(re.search(r"\d", id) for id in folders)
    numbered = all(re.search(r"\d", _stem(path)) for _, path in found)
    if (crowded and numbered) or any(map(_GROUPING.match, folders)):
        warn(Note.of("ids_from_folders", folder=str(entry), ids=folders))


def _by_rule(entry: Path, rule: IdRule) -> Iterator[tuple[str, Path, bool]]:
    for path in _tables_in(entry, deep=True) if entry.is_dir() else [entry]:
        id = rule(path) if callable(rule) else _captured(_pattern(rule), path, entry)
        if id is None or str(id) == "":
            raise ValueError(f"id= finds no id in {path}. Widen it, or leave that file out.")
        yield str(id), path, False


def _pattern(rule: Any) -> re.Pattern[str]:
    try:
        pattern = re.compile(rule)
    except (re.error, TypeError):
        pattern = None
    if pattern is None or pattern.groups != 1:
        raise ValueError(
            "id must be a function of a file's path, or a pattern with one group in parentheses "
            f"around the id, such as '(P[0-9]+)', not {show(rule)}."
        )
    return pattern


def _captured(pattern: re.Pattern[str], path: Path, entry: Path) -> str | None:
    """The name comes first, and then ever more of the path: the folders above may hold anything."""
    below = path.relative_to(entry).parts if entry.is_dir() else (path.name,)
    in_parts = {found[1] for part in below if (found := pattern.search(part))}
    if len(in_parts) > 1 and pattern.search(path.name):
        raise ValueError(f"id= finds both {some(sorted(in_parts))} in {path}. Make it more exact.")
    parts = path.absolute().parts
    tails = ["/".join(parts[-count:]) for count in range(1, len(below) + 2)]
    for text in [*tails, "/" + tails[-1]]:
        if found := pattern.search(text):
            return found[1]
    return None


def _stem(path: Path) -> str:
    inner = Path(path.stem)
    packed = path.suffix.lower() in _PACKED and inner.suffix.lower() in _TABLES
    return inner.stem if packed else path.stem


def _visible(folder: Path) -> list[Path]:
    return sorted(p for p in folder.iterdir() if not p.name.startswith((".", "~$", "__MACOSX")))


def _is_table(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() in _TABLES + _PACKED


def _below(folder: Path) -> Iterator[Path]:
    """Files at every depth, and empty folders."""
    for path in _visible(folder):
        yield from (list(_below(path)) or [path]) if path.is_dir() else [path]


def _tables_in(folder: Path, deep: bool) -> list[Path]:
    entries = list(_below(folder)) if deep else _visible(folder)
    files = [path for path in entries if _is_table(path)]
    if not files:
        raise ValueError(
            f"The folder {folder} holds no .csv, .txt, .xlsx or .json file. Name the folder that "
            "holds the exports, or list the files."
        )
    skipped_folders = not deep and any(path.is_dir() for path in entries)
    kind = {"exports": True, "subfolders": skipped_folders}
    if others := [path.relative_to(folder).as_posix() for path in entries if not _is_table(path)]:
        warn(Note.of("unread_files", files=others, folder=str(folder), **kind))
    return files
