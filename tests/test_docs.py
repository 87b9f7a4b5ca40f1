"""Every example in the README, the docs and the docstrings runs."""

import doctest
import importlib.util
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    if re.search(r"^```(python|bash)", page.read_text("utf-8"), re.MULTILINE)
]
MODULES = [
    ".".join(file.relative_to(top).with_suffix("").parts)
    for top, pattern in [(ROOT, "qbang"), (ROOT / "adapters", "*"), (ROOT / "problems", "*")]
    for file in sorted(top.glob(f"{pattern}/**/*.py"))
    if ">>> " in file.read_text("utf-8")
]
EXTRAS = "pennylane qiskit qiskit_algorithms cirq monoprop pyscf matplotlib distributed".split()

# Runs a page's blocks in one process and one namespace, as a reader would.
PROGRAM = """
import gc, pathlib, subprocess, sys

gc.set_threshold(50_000)  # or it takes a fifth of the time to import a framework

def write(name, text):
    pathlib.Path(name).write_text(text, "utf-8")

def command(line):
    subprocess.run(line, shell=True, check=True, stdout=subprocess.DEVNULL)

if __name__ == "__main__":
"""


def need_all_extras():
    for name in EXTRAS:
        if importlib.util.find_spec(name) is None:
            pytest.skip(f"the examples need {name}")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path):
    need_all_extras()
    script, steps = shlex.quote(str(Path(sys.executable).with_name("qbang"))), []
    for language, title, body in BLOCK.findall(page.read_text("utf-8")):
        if title:
            steps.append(f"write({title!r}, {body!r})")
        elif language == "python":
            steps.append(f"exec(compile({body!r}, {page.name!r}, 'exec'), globals())")
        elif language == "bash":
            lines = body.replace("\\\n", "").splitlines()
            steps += [
                f"command({script + line[5:]!r})" for line in lines if line.startswith("qbang ")
            ]
    assert steps
    (tmp_path / "page.py").write_text(PROGRAM + "".join(f"    {s}\n" for s in steps), "utf-8")
    done = subprocess.run([sys.executable, "page.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", MODULES)
def test_docstrings(name, tmp_path, monkeypatch):
    if not name.startswith("qbang."):
        need_all_extras()
    monkeypatch.chdir(tmp_path)
    results = doctest.testmod(importlib.import_module(name))
    assert results.attempted and not results.failed


def test_the_api_page_has_every_public_name():
    import qbang

    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in qbang.__all__ if f"::: qbang.{name}\n" not in page] == []


def test_ci_runs_the_readmes_test_command():
    command = (ROOT / ".ci" / "run").read_text("utf-8").splitlines()[-1]
    assert f"\n{command}\n" in (ROOT / "README.md").read_text("utf-8")
