"""`make bench`: every benchmark, or those named, as in `make bench ONLY="engine start_up"`."""

import os
import platform
import sys
from importlib import import_module

TOPICS = (
    "engine",
    "scaling",
    "start_up",
    "insides",
    "modes",
    "pairing",
    "sweeps",
    "cohort",
    "attribution",
    "markov",
    "reading",
)

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - {*TOPICS, "peers"}:
        raise SystemExit(f"There is no benchmark '{min(unknown)}'. Use any of: {', '.join(TOPICS)}, peers.")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for topic in sys.argv[1:] or TOPICS:
        print(f"\n== {topic}", flush=True)
        import_module(f"benchmarks.{topic}").main()
