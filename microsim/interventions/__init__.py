"""Intervention files: effects on all-cause mortality and hospital stays, which any model can run."""

from microsim.interventions.evidence import Curve, Evidence, Reader, read_evidence, split_rate
from microsim.interventions.keys import Intervention, plain_name
from microsim.interventions.targeting import allocate

__all__ = [
    "Curve",
    "Evidence",
    "Intervention",
    "Reader",
    "allocate",
    "plain_name",
    "read_evidence",
    "split_rate",
]
