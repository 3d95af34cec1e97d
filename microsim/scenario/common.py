"""The keys that every scenario has, which are all that loading one needs to know of its model."""

from collections.abc import Mapping
from typing import Any, ClassVar, TypeVar

from pydantic import Field, model_validator

from microsim.errors import InputError
from microsim.settings import Settings
from microsim.settings.text import key_places


class CommonKeys(Settings):
    """The base of `Model`."""

    bundles: ClassVar[Mapping[str, str]] = {}
    """Keys that may hold a bundled name or the path of a YAML file, each with its folder of bundled data.

    A key that ends in `.*` holds a list of them, and resolves to a mapping by name.
    """

    model: str
    """The kind of model, from `microsim list`."""
    title: str = ""
    seed: int = Field(1, ge=0, lt=2**63)
    """Of every random draw, a sweep's included."""
    plugins: list[str] = Field(default_factory=list)
    """Python files to load first. This is the only key that runs code."""

    @model_validator(mode="before")
    @classmethod
    def _has_a_sample(cls, given: Any) -> Any:
        """Every command offers `--people`, so say more than that the key is unknown."""
        if isinstance(given, dict) and "people" in given and "people" not in cls.model_fields:
            counts = " Counts of people go under `population`." * ("population" in cls.model_fields)
            problem = "`people` is the size of a sample, and this model simulates none."
            raise InputError(problem, f"Remove it.{counts}", key_places(given).get("people"))
        return given


AnyModel = TypeVar("AnyModel", bound=CommonKeys, covariant=True)
