"""The Python files that a scenario names under `plugins`."""

import hashlib
import linecache
import sys
import traceback
from dataclasses import dataclass
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType

from microsim.errors import InputError, Place
from microsim.scenario.documents import Document, read_bytes
from microsim.settings.text import Text, key_places, place_of


@dataclass(frozen=True)
class Plugin:
    """A Python file's content, so that a worker can load it with no access to the file."""

    path: Path
    code: bytes

    def module(self) -> ModuleType:
        """Run the file, once in each process. Its name comes from its content, so its classes pickle by name."""
        name = f"microsim_plugin_{hashlib.sha256(self.code).hexdigest()[:16]}"
        if name in sys.modules:
            return sys.modules[name]
        module = sys.modules[name] = ModuleType(name)
        file = module.__file__ = str(self.path)
        try:
            source = decode_source(self.code)
            linecache.cache[file] = (len(source), None, source.splitlines(keepends=True), file)
            exec(compile(source, file, "exec"), module.__dict__)
        except BaseException as error:
            del sys.modules[name]
            if not isinstance(error, Exception):
                raise
            lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
            place = Place(file, lines[-1] if lines else getattr(error, "lineno", None))
            problem = f"The plug-in fails to load: {type(error).__name__}: {error}."
            raise InputError(problem, "Correct the file.", place) from error
        return module


def read_plugins(document: Document) -> tuple[Plugin, ...]:
    """Read the files under `plugins`, without running them."""
    files = document.get("plugins", [])
    if not isinstance(files, list) or not all(isinstance(file, Text) for file in files):
        place = key_places(document).get("plugins")
        raise InputError("`plugins` is a list of Python files.", "Write plugins: [my_process.py].", place)
    return tuple(Plugin(file.path(), read_bytes(file.path(), place_of(file))) for file in files)
