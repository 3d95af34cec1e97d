"""`make test-wheel`: install microsim from a wheel and from a git URL, and use it away from the checkout.

It needs only the standard library, and tests the Python that runs it. The wheel is built from the working tree, by way
of a source archive. The git URL gives the last commit.
"""

import os
import platform
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[2]
PEOPLE = "20000"
# Where each folder that is not code must be, within the installed package.
SHIPPED = {name: f"data/{name}" for name in ("diseases", "interventions", "populations", "scenarios")} | {
    "microsim/report/assets": "report/assets"
}
SCENARIOS = """
from microsim.models import load
from microsim.scenario import bundled
for name in bundled("scenarios"):
    print(name, load(name).document["model"])
"""


def call(folder: Path, *words: str | Path) -> str:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(words, cwd=folder, env=environment, capture_output=True, encoding="utf-8")
    if done.returncode:
        raise SystemExit(f"This failed: {' '.join(map(str, words))}\n{done.stdout}{done.stderr}")
    return done.stdout


def check_files(package: Path) -> None:
    for source, installed in SHIPPED.items():
        for file in (ROOT / source).rglob("[!.]*.*"):
            if not (package / installed / file.relative_to(ROOT / source)).is_file():
                raise SystemExit(f"{file.relative_to(ROOT)} was not installed. Is it committed?")


def check_scenarios(folder: Path, programs: Path) -> None:
    scenarios = dict(line.split() for line in call(folder, programs / "python", "-c", SCENARIOS).splitlines())
    if set(scenarios) != {path.stem for path in (ROOT / "scenarios").glob("[!.]*")}:
        raise SystemExit(f"The installed scenarios are not those of the checkout: {', '.join(scenarios)}.")
    for name, model in scenarios.items():
        size = ["--people", PEOPLE] if model == "individual" else []
        call(folder, programs / "microsim", "run", name, *size, "--out", name)
        call(folder, programs / "microsim", "report", name)
        print(f"  {name}: ran, with a report of {(folder / name / 'report.html').stat().st_size:,} bytes", flush=True)
    call(folder, programs / "microsim", "report", "scotland-smoking", "--out", "tables.xlsx")
    call(folder, programs / "microsim", "query", "scotland-smoking", "SELECT SUM(deaths) FROM population")


def main() -> None:
    with TemporaryDirectory() as temporary:
        work = Path(temporary)
        programs = work / "venv" / "bin"
        python, pip = programs / "python", [programs / "python", "-m", "pip", "--disable-pip-version-check"]
        call(work, sys.executable, "-m", "venv", "venv")
        call(work, *pip, "install", "--target", "builder", "build")
        call(work / "builder", python, "-m", "build", "--outdir", work / "dist", ROOT)
        for label, source in {"wheel": next(work.glob("dist/*.whl")), "git": f"git+{ROOT.as_uri()}"}.items():
            print(f"Python {platform.python_version()}, installed from {label}", flush=True)
            (folder := work / label).mkdir()
            call(folder, *pip, "install", "--no-compile", source)
            package = Path(call(folder, python, "-c", "import microsim; print(microsim.__path__[0])").strip())
            check_files(package)
            check_scenarios(folder, programs)
            call(folder, *pip, "uninstall", "--yes", "health-microsim")


if __name__ == "__main__":
    main()
