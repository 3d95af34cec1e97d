"""Time and memory to read a table of the size of the largest publisher's file, and of ten times that.

python -m benchmarks.reading [BYTES]
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import peak_mb
from microsim.tables import read_table

DATA = Path(__file__).parents[2] / "shared" / "data"
USUAL_SIZE = 2_000_000  # where the publishers' files are absent
DIALECTS = {"plain CSV": (",", "."), "semicolons, decimal commas": (";", ",")}


def largest_file() -> int:
    return max((path.stat().st_size for path in DATA.rglob("*") if path.is_file()), default=USUAL_SIZE)


def write_table(path: Path, size: int, delimiter: str, decimal: str) -> None:
    """A long table of at least `size` bytes. Its cells are short, so it has more of them than a real file that size."""
    with path.open("w", encoding="utf-8") as file:
        written, row = file.write(delimiter.join(("area", "year", "age", "sex", "value")) + "\n"), 0
        while written < size:
            value = f"{row * 7919 % 100_003 / 7:.4f}".replace(".", decimal)
            cells = (f"Area {row // 11_100}", 1975 + row // 222 % 50, row // 2 % 111, "FM"[row % 2], value)
            written += file.write(delimiter.join(map(str, cells)) + "\n")
            row += 1


def measure(warm_up: Path, path: Path) -> tuple[float, float]:
    """Seconds, and megabytes above what a process holds once it has read a tiny table."""
    read_table(warm_up)
    before, start = peak_mb(), time.perf_counter()
    read_table(path)
    return time.perf_counter() - start, peak_mb() - before


def main(size: int | None = None) -> None:
    size = size or largest_file()
    print(f"Reading {size / 1e6:.2f} MB and ten times that; a ratio up to about 10 is growth in proportion")
    print(f"{'':28}{'1× s':>8}{'10× s':>8}{'ratio':>7}{'1× MB':>9}{'10× MB':>8}{'ratio':>7}")
    with TemporaryDirectory() as folder:
        warm_up, path = Path(folder, "tiny.csv"), Path(folder, "table.csv")
        for name, dialect in DIALECTS.items():
            write_table(warm_up, 200, *dialect)
            results = []
            for times in (1, 10):
                write_table(path, times * size, *dialect)
                # A fresh process each time, because peak memory never falls.
                with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                    results.append(pool.submit(measure, warm_up, path).result())
            (time_1, memory_1), (time_10, memory_10) = results
            growth = f"{memory_10 / memory_1:.1f}" if memory_1 else "n/a"
            print(
                f"{name:28}{time_1:8.2f}{time_10:8.2f}{time_10 / time_1:7.1f}{memory_1:9.0f}{memory_10:8.0f}{growth:>7}"
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else None)
