"""The scenario key `evaluation`, which any model that yields QALYs and costs by group can carry."""

from microsim.evaluation.impacts import MEASURES, Outcomes, Society
from microsim.evaluation.keys import Evaluation, InputSet

__all__ = ["MEASURES", "Evaluation", "InputSet", "Outcomes", "Society"]
