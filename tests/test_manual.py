"""The manual names everything public, its links lead somewhere, and its first examples run."""

import inspect
import re
import shlex
import sys
from collections import Counter
from pathlib import Path

import pytest

import microsim
from microsim.cli import main
from tools.validation.page import markdown, rewrite

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [*ROOT.glob("*.md"), *sorted(DOCS.glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def read(page):
    return (DOCS / page).read_text(encoding="utf-8")


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", read(page)), re.MULTILINE)
    counts = Counter(re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings)
    return {f"{name}-{repeat}" if repeat else name for name, count in counts.items() for repeat in range(count)}


@pytest.fixture
def command(monkeypatch, capsys):
    def command(line):
        monkeypatch.setattr(sys, "argv", shlex.split(line, comments=True))
        with pytest.raises(SystemExit) as ended:
            sys.exit(main())
        printed = capsys.readouterr()
        assert not ended.value.code, f"{line}\n{printed.err}"
        return printed.out

    return command


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_relative_link_and_anchor_resolves(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", BLOCK.sub("", read(page))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


@pytest.mark.parametrize(
    ("module", "page"), [(microsim, "python.md"), (microsim.fit, "python.md"), (microsim.measures, "measures.md")]
)
def test_every_public_name_has_a_docstring_and_is_in_the_manual(module, page):
    assert [name for name in module.__all__ if not re.search(rf"`(\w+\.)?{name}\b", read(page))] == []
    found = {name: getattr(module, name) for name in module.__all__}
    documentable = {name: it for name, it in found.items() if callable(it) or inspect.ismodule(it)}
    # A dataclass or named tuple without a docstring is given its signature as one.
    assert [name for name, it in documentable.items() if not it.__doc__ or it.__doc__.startswith(f"{name}(")] == []


def test_the_table_of_commands_has_every_command(command):
    commands = set(re.findall(r"^  (\w+)  ", command("microsim --help").split("Commands:")[1], re.MULTILINE))
    assert set(re.findall(r"^\| `microsim (\w+)", read("scenarios.md"), re.MULTILINE)) == commands


def test_the_examples_of_a_first_run_and_of_queries_run_in_order(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, printed = {}, ""
    for language, text in BLOCK.findall(read("first-run.md") + read("outputs.md")):
        if language == "yaml":
            Path("everyone.yaml").write_text(text)
        elif language == "python":
            exec(text, names)
        elif language == "sh":
            for line in re.findall(r"^microsim .*", text, re.MULTILINE):
                printed += command(line.replace("--people 200000", "--people 20000 --set years=5"))
    summary = names["run"].summary.filter(measure="new_cases")
    avoided = -summary.filter(arm="cessation_service")["difference"].item()
    assert names["avoided"]["avoided"].sum() == pytest.approx(avoided, abs=1e-6)
    assert names["avoided"]["avoided"][2:].to_list() == pytest.approx([0, 0, 0], abs=1e-6)
    assert names["cases"]["new_cases"].sum() == pytest.approx(summary["value"].sum())
    assert "national_service" in printed
    for file in ("runs/scotland-smoking/report.html", "services.html", "results.xlsx", "my-study/scenario.yaml"):
        assert Path(file).stat().st_size


def test_rewriting_a_validation_table_changes_nothing_else(tmp_path):
    page = tmp_path / "validation.md"
    page.write_text("<!-- a: t -->\n| old |\n| --- |\n\nProse.\n\n<!-- b: t -->\n| kept |\n")
    rewrite("a", {"t": markdown(["ages", "change"], [["18-24", -1234.4]])}, page)
    table = "| ages | change |\n| --- | --: |\n| 18-24 | −1,234 |\n"
    assert page.read_text(encoding="utf-8") == f"<!-- a: t -->\n{table}\nProse.\n\n<!-- b: t -->\n| kept |\n"
    with pytest.raises(SystemExit, match="a: absent"):
        rewrite("a", {"absent": table}, page)
