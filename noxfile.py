"""The test matrix. `nox -s quick` runs in the current environment; the others make their own."""

import re
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nox

nox.options.error_on_missing_interpreters = False

ROOT = Path(__file__).parent
PYTHONS = ["3.14", "3.15"]
FRAMEWORKS = ["pennylane", "qiskit", "cirq"]
# By their folder in tests/plugins: extras and packages. Each pins other versions than the rest,
# or must be compiled.
PLUGINS = {
    "braket": ("pennylane", "amazon-braket-pennylane-plugin", "pennylane==0.45.1"),
    "pennylane_qiskit": (
        "pennylane",
        "pennylane-qiskit",
        "pennylane==0.45.1",
        "ibm-platform-services>=0.66",
        "cirq-core",
    ),
    "mitiq": ("cirq,qiskit",),
    "qulacs": ("qulacs,peers,chem,monoprop",),
    "tencirchem": ("chem", "tencirchem-ng", "jax"),
}
# Mitiq 1.1 declares Python 3.12 and NumPy 2.2 as its latest, and runs on later ones.
MITIQ = ["--no-deps", "--ignore-requires-python", "mitiq>=1.1", "ply", "tabulate"]
# They are large, and no extra has them. The benchmark of tutorials needs them all.
LEARNING = [
    "jax",
    "optax",
    "torch",
    "qiskit-machine-learning",
    "qiskit-nature",
    "qiskit-optimization",
]
SERVICES = {"pennylane": "pennylane", "qiskit": "ibm", "cirq": "google"}
PYTEST = ["pytest", "-n", "auto", "--maxprocesses", "4", "--dist", "worksteal"]
LINTERS = [["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"]]


@nox.session(venv_backend="none", default=False)
def quick(session: nox.Session) -> None:
    """Lint, types and the tests that are not slow, where qbang[dev] is installed."""

    def run(tool: str, *arguments: str, silent: bool = False) -> None:
        # The tests start many processes, and each would compile all that it imports anew.
        env = {"PYTHONDONTWRITEBYTECODE": None}
        session.run(str(Path(sys.executable).with_name(tool)), *arguments, env=env, silent=silent)

    # Beside the tests, one after the other. They print only if they fail.
    with ThreadPoolExecutor(1) as pool:
        linters = [pool.submit(run, *command, silent=True) for command in LINTERS]
        run(*PYTEST, "-m", "not slow", *session.posargs)
    for linter in linters:
        linter.result()


@nox.session(python=PYTHONS)
def core(session: nox.Session) -> None:
    """The base install, with no framework, on each Python that is found."""
    session.install("-e", ".[test]")
    session.run(*PYTEST, "-m", "not slow", *session.posargs)


@nox.session
@nox.parametrize("framework", FRAMEWORKS, ids=FRAMEWORKS)
def adapter(session: nox.Session, framework: str) -> None:
    """One adapter, with only its own framework and that of its service."""
    session.install("-e", f".[test,{SERVICES[framework]}]")
    _require_import(session, framework)
    folders = [f"tests/qbang_{framework}", "tests/adapters"]
    session.run(*PYTEST, "-m", "not slow", *folders, *session.posargs)


@nox.session(python=PYTHONS[0])
@nox.parametrize("name", [*PLUGINS], ids=[*PLUGINS])
def plugin(session: nox.Session, name: str) -> None:
    """A real plugin or peer, on its local simulators. Nothing contacts a service."""
    extras, *packages = PLUGINS[name]
    session.install("-e", f".[test,{extras}]", *packages)
    if name in ("mitiq", "pennylane_qiskit"):
        session.install(*MITIQ)
    session.run(*PYTEST, f"tests/plugins/{name}", *session.posargs)


@nox.session(python=PYTHONS[0])
def learning(session: nox.Session) -> None:
    """The drop-ins with JAX and Torch, and the tutorials that need further packages."""
    session.install("-e", ".[test,pennylane,peers,cirq,chem]", *LEARNING)
    session.run(*PYTEST, "tests/plugins/learning", *session.posargs)


@nox.session
def full(session: nox.Session) -> None:
    """All frameworks together, and the slow tests too."""
    session.install("-e", ".[all,ibm,google,test,peers]")
    session.run(*PYTEST, *session.posargs)


@nox.session(python=PYTHONS[0])
@nox.parametrize("extra", ["base", *FRAMEWORKS], ids=["base", *FRAMEWORKS])
def lowest(session: nox.Session, extra: str) -> None:
    """The lowest versions that pyproject.toml allows: of all but the frameworks, or of one."""
    project = nox.project.load_toml("pyproject.toml")["project"]
    extras = project["optional-dependencies"]
    if extra == "base":
        wanted = [*project["dependencies"], *extras["chem"], *extras["plot"], *extras["dask"]]
        folders = ["tests"]
    else:
        wanted, folders = extras[extra], [f"tests/qbang_{extra}", "tests/adapters"]
    session.install("-e", ".[test]", *(re.sub(">=", "==", name) for name in wanted))
    _require_import(session, "pyscf" if extra == "base" else extra)
    session.run(*PYTEST, "-m", "not slow", *folders, *session.posargs)


@nox.session
def lint(session: nox.Session) -> None:
    """ruff, strict mypy and the import rules."""
    session.install("-e", ".[lint,test,plot]")
    for command in LINTERS:
        session.run(*command)


@nox.session
def docs(session: nox.Session) -> None:
    """Build the manual into site/, strictly."""
    session.install("-e", ".[docs]")
    session.run("mkdocs", "build", "--strict")


@nox.session
@nox.parametrize("source", ["wheel", "sdist", "git"], ids=["wheel", "sdist", "git"])
def package(session: nox.Session, source: str) -> None:
    """Install as a user would, and run outside the checkout: first the base, then LiH."""
    folder = Path(session.create_tmp()).resolve()
    url = f"git+{ROOT.as_uri()}"
    if source != "git":
        session.install("build")
        session.run("python", "-m", "build", f"--{source}", "--outdir", str(folder), silent=True)
        url = next(folder.glob("*.whl" if source == "wheel" else "*.tar.gz")).as_uri()
    session.chdir(folder)
    session.install(f"qbang @ {url}")
    session.run("qbang", "run", "barren-plateau", "--max-steps", "50")
    session.run("python", "-c", _TYPES_SHIP)
    session.install(f"qbang[{'all' if source == 'git' else 'chem'}] @ {url}")
    session.run("qbang", "run", "lih")
    if source == "git":
        session.run("qbang", "validate", "h2", "--max-steps", "3")


def _require_import(session: nox.Session, module: str) -> None:
    """Tests skip a framework that cannot be imported, which here must be a failure."""
    session.run("python", "-c", f"import {module}")


_TYPES_SHIP = """
from importlib.metadata import files
shipped = {file.as_posix() for file in files("qbang")}
packages = {name.split("/")[0] for name in shipped if name.endswith("/__init__.py")}
assert len(packages) == 8 and all(f"{name}/py.typed" in shipped for name in packages), packages
"""
