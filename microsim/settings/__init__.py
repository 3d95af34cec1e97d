"""Typed keys that remember where they were written, and plain messages when they are wrong."""

from microsim.settings.base import Settings

__all__ = ["Settings"]
