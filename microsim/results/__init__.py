"""Writing and opening run folders."""

from microsim.results.folder import Draft, abandon_drafts, safe_name
from microsim.results.opening import open_run
from microsim.results.run import Run, Tables
from microsim.results.sweep import Sweep

__all__ = ["Draft", "Run", "Sweep", "Tables", "abandon_drafts", "open_run", "safe_name"]
