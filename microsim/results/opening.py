"""Opening the folder of a run or of a sweep."""

import os
import warnings
from pathlib import Path

from microsim.errors import InputError, Place
from microsim.results.checksums import damage, is_cut_short, is_damaged
from microsim.results.folder import safe_name
from microsim.results.manifest import MANIFEST, read_manifest
from microsim.results.parts import RESUME, VARIANTS, part_files
from microsim.results.run import RUN_AGAIN, Run
from microsim.results.sweep import Sweep


def open_run(folder: str | os.PathLike[str]) -> Run:
    """Open the folder of a run or a sweep. Nothing in it is executed.

    A sweep that lacks runs gives a warning, and so does a file that is cut short. Reading a damaged table is an error.
    """
    path = Path(folder).expanduser()
    manifest = read_manifest(path)
    if "sweep" in manifest:
        sweep = Sweep(manifest, path.absolute())
        if sweep.missing:
            warnings.warn(f"The sweep lacks {sweep.missing:,} of its {sweep.planned:,} runs.", stacklevel=2)
        damaged = list(filter(is_cut_short, part_files(path)))
        if sweep.keys and is_damaged(path / VARIANTS):
            damaged.append(path / VARIANTS)
        if damaged:
            warnings.warn(str(damage(damaged, RESUME)), stacklevel=2)
        return sweep
    place, cure = Place(str(path / MANIFEST)), "Run the scenario again."
    if manifest.get("status") != "complete":
        raise InputError("The run did not finish.", cure, place)
    names = manifest.get("tables")
    if not isinstance(names, list) or any(name != safe_name(str(name)) for name in names):
        raise InputError("The list of tables is damaged.", cure, place)
    files = {name: path.absolute() / f"{name}.parquet" for name in names}
    if missing := [file.name for file in files.values() if not file.is_file()]:
        raise InputError(f"The folder lacks {', '.join(missing)}.", cure, Place(str(path)))
    if damaged := list(filter(is_cut_short, files.values())):
        warnings.warn(str(damage(damaged, RUN_AGAIN)), stacklevel=2)
    return Run(manifest, files, path.absolute())
