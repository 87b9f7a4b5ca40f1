"""A file is read only as what it positively is, and the command line says what that was."""

import json

import pytest

from qbang import PauliSum, QBangError
from qbang.circuits import PauliWord
from qbang_problems import MaxCutProblem, load, maxcut
from qbang_studies import Study
from qbang_studies._cli import main

BOTH = "Z0 Z1 0.5\nZ1 Z2 2\n"

NO_GRAPHS = {
    "qubo entries": "0 0 -1\n1 1 2\n0 1 3\n",
    "qubo with counts": "3 3\n1 1 -1\n2 2 2\n1 2 3\n",
    "qubo with a header": "i,j,value\n0,0,-1\n0,1,1\n1,2,1\n",
    "qubo by its comment": "# a QUBO\n0 1 1\n1 2 -1\n",
    "qubo in MatrixMarket": "%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 -3\n1 2 2\n",
    "qubo matrix": "-1 2 0\n0 -1 2\n0 0 -1\n",
    "symmetric matrix with a diagonal": "1 2 0\n2 3 1\n0 1 2\n",
    "qubo as tuples": "[(0, 0, -1), (1, 1, -1), (0, 1, 2), (1, 2, 2)]",
    "couplings": "i,j,J\n0,1,-1\n1,2,1\n",
    "fields and couplings": "0 1\n1 -1\n0 1 1\n",
    "fields in json": '{"edges": [[0, 1]], "h": [1, 2]}',
    "an offset": "offset = 2\n0 1 1\n1 2 1\n",
    "settings": "n = 4\nlayers = 2\n",
    "yaml": "name: a\ntype: b\n",
    "prose": "hello world\n",
    "points": "x,y\n0.1,0.2\n0.3,0.5\n",
    "clauses": "p cnf 3 2\n1 -3 0\n2 3 -1 0\n",
    "cities": "TYPE: TSP\nNODE_COORD_SECTION\n1 37 52\n2 49 49\n3 52 64\n",
    "paulis with whole coefficients": ",pauli,coeff\n0,ZZ,1\n1,XX,2\n",
    "paulis as settings": "Z0 = 0.5\nX0 = 1\n",
    "json that is cut off": '{\n "directed": false,\n "multigraph": false,\n',
    "only a comment": "# nothing\n",
}


@pytest.mark.parametrize("name", NO_GRAPHS)
def test_max_cut_is_no_fallback(write, name):
    try:
        problem = load(write("f.txt", NO_GRAPHS[name]))
    except QBangError as error:
        assert "f.txt" in str(error)
    else:
        assert not isinstance(problem, MaxCutProblem)


def test_a_format_settles_an_ambiguous_file(write):
    path = write("h.txt", BOTH)
    assert load(path, format="paulis").observable == PauliSum({"Z0 Z1": 0.5, "Z1 Z2": 2})
    assert load(path, format="EDGES").nodes == maxcut(path).nodes == ("Z0", "Z1", "Z2")
    loops = write("g.txt", "0 0 -1\n1 1 2\n0 1 3\n")
    assert load(loops, format="graph").read_as == "a graph as a list of edges, less 2 self-loops"
    counted = write("g.txt", "5 4\n1 2\n2 3\n3 4\n1 3\n")
    assert len(load(counted, format="edges").observable) == 1 + 5
    assert len(load(counted, format="gset").observable) == 1 + 4


def test_a_mark_outranks_the_suffix(write):
    market = "%%MatrixMarket matrix coordinate pattern symmetric\n5 5 2\n2 1\n3 2\n"
    assert load(write("g.edges", market)).nodes == (1, 2, 3, 4, 5)
    with pytest.raises(QBangError, match="'p qubo 0 2 2 1' is a setting"):
        maxcut(write("q.txt", "p qubo 0 2 2 1\n0 0 -1\n1 1 2\n0 1 1.5\n"))


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("h.txt", {"format": "pauli"}, "Unknown format 'pauli'. Did you mean 'paulis'"),
        ("h.txt", {"format": "hamlib"}, "text, not HDF5"),
        ("h.txt", {"format": "edges", "weight": "cost"}, "weight does not apply"),
        ("h.txt", {"format": "edges", "stated": True}, "options are: layers, start, weight"),
        ("maxcut", {"format": "edges"}, "format is for files"),
    ],
)
def test_a_format_that_does_not_fit_is_refused(write, monkeypatch, source, options, message):
    monkeypatch.chdir(write("h.txt", BOTH).parent)
    with pytest.raises(QBangError, match=message):
        load(source, **options)


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main([*map(str, arguments)])
    assert not stop.value.code
    return capsys.readouterr().out


def test_the_command_line_says_what_it_read(write, capsys, monkeypatch):
    monkeypatch.chdir(write("h.txt", BOTH).parent)
    short = ["h.txt", "--format", "paulis", "--max-steps", 1]
    assert "read as a Pauli sum" in " ".join(run(capsys, "run", *short).split())
    assert json.loads(run(capsys, "run", *short, "--json"))["read_as"] == "a Pauli sum"
    monkeypatch.setattr("qbang_studies._cli._study.can_plot", lambda: False)
    toml = 'methods = ["gd"]\nmax_steps = 1\nproblems = [{source = "h.txt", format = "edges"}]'
    assert len(Study.from_toml(write("s.toml", toml))) > 0
    said = run(capsys, "study", "s.toml", "--workers", 1)
    assert said.startswith("Read h.txt as a graph as a list of edges.")


def test_words_far_apart_have_their_own_hashes():
    words = [PauliWord(0, 1 << u | 1 << v) for u in range(300) for v in range(u)]
    assert len(set(map(hash, words))) > 0.99 * len(words)
