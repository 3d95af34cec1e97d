"""Taking turns at the GIL without sleeping.

A thread that finds the GIL taken sleeps, and waking it can take longer than the Python that it waited for. So a kernel
gives up a flag as it starts, and before it returns spins briefly until no other thread has the flag. The flag is only
a hint: a race, or a wait that runs out, just means an ordinary wait for the GIL.
"""

import numpy as np
from llvmlite import binding

_FLAG, SYMBOL = np.zeros(32, np.int64)[16:17], "microsim_turn"  # alone in its cache line
binding.add_symbol(SYMBOL, _FLAG.ctypes.data)  # by name, so that kernels can be cached


def step_aside() -> None:
    """For a thread that is about to wait or end, and so will call no kernel for some time."""
    _FLAG[0] = 0
