"""Health microsimulation: what a policy would do to disease, deaths, costs and inequality."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from microsim import fit, measures
    from microsim.decisions.comparisons import evaluate
    from microsim.decisions.evaluation import Evaluation
    from microsim.decisions.information import value_of_information
    from microsim.engine import Column, People, Process, Year
    from microsim.errors import InputError
    from microsim.models import Chart, Model, Runtime
    from microsim.report import charts
    from microsim.results import Run, Sweep, open_run
    from microsim.runner import gradients, run
    from microsim.scenario import Draws
    from microsim.settings import Settings
    from microsim.sweep import run_sweep
    from microsim.tables import Table

__version__ = "0.2.0"
__all__ = [
    "Chart",
    "Column",
    "Draws",
    "Evaluation",
    "InputError",
    "Model",
    "People",
    "Process",
    "Run",
    "Runtime",
    "Settings",
    "Sweep",
    "Table",
    "Year",
    "charts",
    "evaluate",
    "fit",
    "gradients",
    "measures",
    "open_run",
    "run",
    "run_sweep",
    "value_of_information",
]

# Each name is imported when it is first used, so that the command line starts without NumPy, polars or Numba.
_HOMES = {
    "Chart": "models",
    "Column": "engine",
    "Draws": "scenario",
    "Evaluation": "decisions.evaluation",
    "InputError": "errors",
    "Model": "models",
    "People": "engine",
    "Process": "engine",
    "Run": "results",
    "Runtime": "models",
    "Settings": "settings",
    "Sweep": "results",
    "Table": "tables",
    "Year": "engine",
    "charts": "report",
    "evaluate": "decisions.comparisons",
    "gradients": "runner",
    "open_run": "results",
    "run": "runner",
    "run_sweep": "sweep",
    "value_of_information": "decisions.information",
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def _load(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'microsim' has no attribute '{name}'")
    module = import_module(f"microsim.{_HOMES.get(name, name)}")
    globals()[name] = getattr(module, name) if name in _HOMES else module
    return globals()[name]


if not TYPE_CHECKING:  # hidden, so that type checkers still catch a misspelt name
    __getattr__ = _load
