"""What the computer offers a run. It needs only the standard library."""

from microsim.machine.limits import OUT_OF_MEMORY, cores_available, memory_available

__all__ = ["OUT_OF_MEMORY", "cores_available", "memory_available"]
