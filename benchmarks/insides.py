"""What each of the two things that reach into Numba earns, against switching it off."""

from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.measure import result, seconds, start

ROUNDS = 9


def main() -> None:
    def two_threads(off: str) -> float:
        command = ("-m", "benchmarks.one_run", "scotland-smoking", 5_404_700, 2)
        return float(result(start(*command, environment={"MICROSIM_PLAIN_NUMBA": off}))["seconds"])

    with TemporaryDirectory() as folder:

        def warm_start(off: str) -> float:
            options = ("--people", 1000, "--out", f"{folder}/run", "--overwrite")
            return seconds("-m", "microsim", "run", "w6", *options, environment={"MICROSIM_PLAIN_NUMBA": off})

        for off, what, taken in (("turns", "a run on two threads", two_threads), ("cache", "a warm start", warm_start)):
            ratios = [taken(off) / taken("") for _ in range(ROUNDS + 1)][1:]  # the first may compile
            spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
            print(f"without {off}, {what} takes {median(ratios):.2f} times as long ({spread})")
