import re
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

import qbang
from qbang import _limits as core_limits
from qbang_problems import _limits, barren_plateau, load, maxcut, molecule

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
import qbang, qbang_problems
try:
    problem = qbang_problems.load(sys.argv[1])
    qbang.estimator(problem.circuit, problem.observable)
except qbang.QBangError as error:
    print(type(error).__name__, error)
"""


def under_a_memory_cap(path):
    if sys.platform != "linux":
        pytest.skip("only Linux enforces the cap")
    command = [sys.executable, "-c", CAPPED, str(path)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_a_gigabyte_file_is_refused_under_a_memory_cap(tmp_path):
    with (tmp_path / "big.xyz").open("wb") as stream:
        stream.truncate(2**30)
    assert re.match("LimitError .* larger than 64 MiB", under_a_memory_cap(tmp_path / "big.xyz"))


def test_a_graph_of_40_nodes_is_refused_under_a_memory_cap(write):
    star = write("star.txt", "".join(f"0 {k}\n" for k in range(1, 40)))
    assert re.match("LimitError .*40 qubits.* backend", under_a_memory_cap(star))


def test_a_molecule_of_40_qubits_is_refused_under_a_memory_cap(write):
    chain = write("h20.xyz", "".join(f"H 0 0 {k}\n" for k in range(20)))
    assert re.match("LimitError .*40 qubits.* active space", under_a_memory_cap(chain))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("g.edges", lambda: "".join(f"{k} {k + 1}\n" for k in range(5000)), "4,096 nodes"),
        ("g.gset", lambda: "999999999999 1\n1 2 1\n", "4,096 nodes"),
        ("g.col", lambda: "p edge 999999999999 1\ne 1 2\n", "4,096 nodes"),
        ("g.edges", lambda: "0 1\n" * 1_000_001, "1,000,001 lines"),
        ("h.paulis", lambda: "Z0\n" * 1_000_001, "1,000,001 lines"),
        ("g.gml", lambda: "x" * (2**24 + 1), "16 MiB"),
        ("c.qasm", lambda: "x" * (2**20 + 1), "1 MiB"),
    ],
)
def test_a_file_beyond_a_limit_is_refused(write, name, content, message):
    with pytest.raises(qbang.QBangError, match=message):
        load(write(name, content()), observable="Z0" if name == "c.qasm" else None)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: barren_plateau(10**9), "qubits, beyond the limit"),
        (lambda: barren_plateau(layers=10**9), "fewer layers"),
        (lambda: maxcut([(0, 1)], layers=10**9), "fewer layers"),
        (lambda: maxcut((k, k + 1) for k in range(10**12)), "4,096 nodes"),
    ],
)
def test_a_circuit_beyond_a_limit_is_refused_before_it_is_built(build, message):
    with pytest.raises(qbang.QBangError, match=message):
        build()


def test_too_many_basis_functions_are_refused():
    pytest.importorskip("pyscf")
    with pytest.raises(qbang.QBangError, match="smaller basis"):
        molecule([("C", (0, 0, 1.5 * k)) for k in range(14)], basis="cc-pvtz", active_space=(2, 2))


def test_exact_energies_that_are_too_big_are_left_out(write):
    problem = maxcut(nx.cycle_graph(40))
    assert (problem.ground_energy, problem.max_energy) == (None, None)
    assert problem.approximation_ratio(-3.0) is None
    assert problem.best_cut([[0, 1] * 20]).weight == 40
    assert load(write("h.paulis", " + ".join(f"X{q}" for q in range(21)))).ground_energy is None


def test_the_run_goes_on_without_an_exact_energy(monkeypatch):
    pytest.importorskip("pyscf")
    exact = molecule("h2").ground_energy
    monkeypatch.setattr("qbang_problems._chemistry._active_space.MAX_DETERMINANTS", 3)
    problem = molecule("h2")
    assert problem.ground_energy is None
    estimator = qbang.estimator(problem.circuit, problem.observable)
    assert qbang.minimize(estimator, problem.initial_point()).fun == pytest.approx(exact, abs=1e-4)


def test_an_exact_energy_that_does_not_fit_in_memory_is_left_out(monkeypatch):
    monkeypatch.setattr(core_limits, "available_memory", lambda: 2**26)
    assert maxcut(nx.cycle_graph(24)).ground_energy is None
    assert maxcut(nx.cycle_graph(10)).ground_energy == -10


def test_the_manual_states_every_limit():
    page = (Path(__file__).parents[2] / "docs" / "limits.md").read_text(encoding="utf-8")
    limits = {**vars(core_limits), **vars(_limits)}
    for name in filter(lambda name: name.startswith("MAX_"), limits):
        value = limits[name]
        shown = f"{value // 2**20} MiB" if name.endswith("BYTES") else f"{value:,}"
        assert re.search(rf"\| {shown}\b", page), name
