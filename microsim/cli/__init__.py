"""The command line: parse, call, print."""

import atexit
import errno
import gc
import os
import sys


def _spare_the_collector() -> None:
    """Imports make objects by the hundred thousand that are never garbage: search them seldom, and not at exit."""
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)


def main() -> None:
    """Run a command. Bad input exits with 2, and a failure of the machine with 1, both without a traceback."""
    _spare_the_collector()
    from microsim.cli.commands import app
    from microsim.errors import InputError, each_problem

    try:
        app(prog_name="microsim")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        if others := len(each_problem(error)) - 1:
            print(f"`microsim check` lists this and {others} more.", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:  # as under `| head`; Python would complain again when it flushes on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (OSError, MemoryError) as error:
        print(f"Error: {_failure(error)}", file=sys.stderr)
        sys.exit(1)


def _failure(error: OSError | MemoryError) -> str:
    from microsim.machine import OUT_OF_MEMORY

    if isinstance(error, MemoryError) or error.errno == errno.ENOMEM:
        return OUT_OF_MEMORY
    if not error.strerror:
        return str(error)
    file = error.filename2 or error.filename
    cures = dict.fromkeys((errno.ENOSPC, errno.EDQUOT), " Make room on the disk, and try again.")
    cures[errno.EACCES] = " Close any program that is using it, or check its permissions."
    return f"{f'{file}: ' if file else ''}{error.strerror.rstrip('.')}.{cures.get(error.errno or 0, '')}"
