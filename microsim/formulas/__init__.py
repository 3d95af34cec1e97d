"""Arithmetic on named arrays, for any model. A formula is parsed and its tree is walked: it is never run as code."""

from microsim.formulas.parsing import parse, syntax

__all__ = ["parse", "syntax"]
