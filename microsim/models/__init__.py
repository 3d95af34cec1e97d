"""What a model implements, and the registry of those installed. Each built-in one is imported when first named."""

from microsim.models.interface import Chart, Mapper, Model, Runtime
from microsim.models.registry import find_model, installed_models, json_schema, load

__all__ = ["Chart", "Mapper", "Model", "Runtime", "find_model", "installed_models", "json_schema", "load"]
