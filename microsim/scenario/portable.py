"""A scenario copied out with everything that it reads, so that it runs from wherever the copy is taken."""

import hashlib
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import polars as pl

from microsim.errors import InputError, Place
from microsim.results import safe_name
from microsim.scenario.bundles import origin_of
from microsim.scenario.common import CommonKeys
from microsim.scenario.documents import write_document
from microsim.scenario.loading import Scenario, having
from microsim.settings.text import Text
from microsim.tables.sources import frame_rows, is_frame
from microsim.tables.text import stamp

Record = dict[str, Any]


def copy_out(
    scenario: Scenario[CommonKeys],
    model: CommonKeys,
    folder: Path,
    warn: Callable[[str], None] | None,
    heading: str = "",
) -> list[Record]:
    """Write scenario.yaml and inputs/ into `folder`, and return a record of every input for the manifest.

    A Python object cannot be written. It gives a warning, or with no `warn` an error.
    """
    copier = _Copier(folder, warn)
    records: list[Record] = [
        {"kind": "yaml", "origin": origin_of(path), "sha256": sha} for path, sha in scenario.files.items()
    ]
    for text, plugin in zip(scenario.document.get("plugins", []), scenario.plugins, strict=True):
        records.append({"kind": "plugin", **copier.file(plugin.path, text.place, plugin.code)})
    for key, settings in having(model, "folder"):
        # Another run is too large to copy, so the copy names it by its whole path.
        copier.folders[settings.place("folder")] = origin = str(Path(dict(settings)["folder"]).resolve())
        records.append({"kind": "folder", "key": key, "origin": origin})
    for key, table in having(model, "file"):
        files = dict(table)["file"]
        for file in files if isinstance(files, list) else [files]:
            record = {"kind": "table", "key": key}
            if isinstance(file, str | Path):
                stamp(str(file), table.place("file"))  # refuses what is missing or too large
                try:
                    record |= copier.file(Path(file), table.place("file"))
                except PermissionError:
                    raise table.refuse("file", f"{file} cannot be read.", "Check its permissions.") from None
            records.append(record | {name: getattr(table, name, None) for name in ("evidence", "source")})
    text = write_document(copier.plain(scenario.document, ""))
    (folder / "scenario.yaml").write_text(heading + text, encoding="utf-8")
    return records + copier.frames


def _is_mixed(frame: Any) -> bool:
    """Whether a pandas column has both text and fractions. Parquet would make text of 1.234, which may mean 1234."""
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return False
    return any({str, float} <= set(map(type, column.dropna())) for _, column in frame.items() if column.dtype == object)


class _Copier:
    def __init__(self, folder: Path, warn: Callable[[str], None] | None) -> None:
        self.folder, self.warn = folder, warn
        self.copies: dict[Path, Record] = {}
        self.named_at: set[tuple[Place, Path]] = set()
        self.frames: list[Record] = []
        self.folders: dict[Place, str] = {}

    def file(self, path: Path, place: Place, content: bytes | None = None) -> Record:
        original = path.resolve()
        self.named_at.add((place, path))
        if original not in self.copies:
            # Bundles' files share names such as incidence.csv, so each keeps the name of its folder.
            copy = self._free_path(original.parent.name, path.name)
            if content is None:
                shutil.copyfile(path, copy)
            else:
                copy.write_bytes(content)
            self.copies[original] = {"origin": origin_of(original), **self._record(copy)}
        return self.copies[original]

    def plain(self, value: Any, key: str) -> Any:
        """The document in plain Python values, its files and frames replaced by their copies."""
        if isinstance(value, dict):
            if len(sources := value.keys() & {"file", "rows"}) == 1 and is_frame(frame := value[sources.pop()]):
                saved = "rows" if _is_mixed(frame) else "file"
                value = {saved if item is frame else name: item for name, item in value.items()}
            return {str(name): self.plain(item, f"{key}.{name}".lstrip(".")) for name, item in value.items()}
        if isinstance(value, list):
            return [self.plain(item, f"{key}.{index}") for index, item in enumerate(value)]
        # A file in a list is named at the list's place.
        if isinstance(value, Text) and any((at, value.path()) in self.named_at for at in (value.place, value.within)):
            return self.copies[value.path().resolve()]["file"]
        if isinstance(value, Text) and value.place in self.folders:
            return self.folders[value.place]
        if isinstance(value, str):
            return str(value)
        if is_frame(value):
            return frame_rows(value) if _is_mixed(value) else self._frame(value, key)
        if value is None or isinstance(value, int | float):
            return value
        if self.warn is None:
            cure = "Put it in a file under `plugins`."
            raise InputError("A Python object cannot be saved for workers.", cure, Place(key=key))
        self.warn(f"{key} is a Python object, so scenario.yaml only names it and cannot be run again as it is.")
        return f"<{type(value).__name__}>"

    def _frame(self, frame: Any, key: str) -> str:
        if not isinstance(frame, pl.DataFrame | pl.LazyFrame):
            frame = pl.DataFrame(frame_rows(frame), infer_schema_length=None, strict=False)
        copy = self._free_path("frames", f"{key}.parquet")
        frame.lazy().collect().write_parquet(copy)
        self.frames.append({"kind": "frame", "key": key, **self._record(copy)})
        return str(self.frames[-1]["file"])

    def _free_path(self, folder: str, name: str) -> Path:
        first = self.folder / "inputs" / safe_name(folder) / safe_name(name)
        first.parent.mkdir(parents=True, exist_ok=True)
        path, number = first, 1
        while path.exists():
            number += 1
            path = first.with_name(f"{number}-{first.name}")
        return path

    def _record(self, copy: Path) -> Record:
        with copy.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        return {"file": copy.relative_to(self.folder).as_posix(), "sha256": digest}
