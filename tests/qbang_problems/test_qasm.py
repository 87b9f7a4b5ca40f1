import pickle

import numpy as np
import pytest

from qbang import PauliSum, QBangError
from qbang_problems import load
from tests.support import oracle

pytest.importorskip("qiskit_qasm3_import")
from qiskit import qasm3
from qiskit.circuit.library import efficient_su2
from qiskit.quantum_info import SparsePauliOp, Statevector

CLEAN = """OPENQASM 3.0;
include "stdgates.inc";
input float[64] theta;
input angle alpha;
qubit[2] q;
ry(theta) q[0];
cx q[0], q[1];
rx(2 * alpha + pi / 2) q[1];
"""

FORMS = {
    "clean": CLEAN,
    "no version": CLEAN.partition("\n")[2],
    "comments": "// Größe: qubit[99999]\n/* 1/2\ninput float alpha; */\n" + CLEAN,
    "windows": ("// Größe\n" + CLEAN).replace("\n", "\r\n").encode("cp1252"),
    "utf-16 and no-break spaces": CLEAN.replace(" ", "\xa0").encode("utf-16"),
    "greek names": CLEAN.replace("theta", "θ").replace("pi", "π"),
    "typeset quotes and minus": CLEAN.replace('"s', "“s").replace('c"', "c”").replace("+ ", "− -"),
    "final measurements": CLEAN + "bit[2] c;\nbarrier q;\nc = measure q;\n",
    "physical qubits": CLEAN.replace("qubit[2] q;", "id $1;")
    .replace("q[0]", "$0")
    .replace("q[1]", "$1"),
    "a gate of its own under a standard name": CLEAN.replace(
        "ry(theta) q[0];\ncx", "gate rzz(rx) m, n { ry(rx) m; cx m, n; }\nrzz(theta)"
    ),
    "two registers": CLEAN.replace("qubit[2] q", "qubit a; qreg b[1]")
    .replace("q[0]", "a")
    .replace("q[1]", "b[0]"),
    "a gate of its own": CLEAN.partition("ry(")[0]
    + "gate both(z, a) m, n { ry(z) m; cx m, n; rx(a) n; }\n"
    + "both(theta, 2 * alpha + pi / 2) q[0], q[1];\n",
}


def energy(problem, x):
    return oracle.circuit_truth(problem.circuit, problem.observable, x)[0]


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_form_gives_the_closed_form_with_inputs_as_declared(write, form):
    problem = load(write("circuit.txt", FORMS[form]), observable="Z1 + 3 Z0")
    assert energy(problem, [0.3, 0.5]) == pytest.approx(np.cos(0.3) * (3 - np.sin(1.0)), abs=1e-12)
    assert (problem.ground_energy, problem.max_energy) == (-4, 4)


@pytest.mark.parametrize("as_one_gate", [False, True])
def test_a_circuit_that_qiskit_exported_keeps_its_order_of_parameters(write, as_one_gate):
    native = efficient_su2(3, reps=2)
    if as_one_gate:
        native = native.copy_empty_like().compose(native.to_gate())
    problem = load(write("su2.qasm", qasm3.dumps(native)), observable="X0 Y2 - 0.5 Z1")
    problem = pickle.loads(pickle.dumps(problem))
    x = problem.initial_point(1)
    expected = Statevector(native.assign_parameters(x)).expectation_value(
        SparsePauliOp(["YIX", "IZI"], [1, -0.5])
    )
    assert energy(problem, x) == pytest.approx(expected.real, abs=1e-12)


def test_the_observable_is_text_a_file_or_a_pauli_sum(write):
    circuit, file = write("c.qasm", CLEAN), write("h.txt", "Z0 Z1 0.5\n")
    for observable in ("0.5 Z0 Z1", "0.5*Z0*Z1", file, str(file), PauliSum({"Z0 Z1": 0.5})):
        assert load(circuit, observable=observable).observable == PauliSum({"Z0 Z1": 0.5})


@pytest.mark.parametrize(
    ("observable", "message"),
    [
        (None, "needs an observable"),
        ("missing.txt", "Cannot read 'missing.txt'"),
        ("Q0", "The observable, line 1: cannot read 'Q0'"),
        ("", "no Pauli terms"),
        ("Z2", "qubit 2"),
        (3, "observable must be"),
    ],
)
def test_a_bad_observable_is_refused(write, observable, message):
    with pytest.raises(QBangError, match=message):
        load(write("c.qasm", CLEAN), observable=observable)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("q[0];", "q[0]"), "line 7: .* not valid at 'cx'"),
        (CLEAN + "ry(theta", "line 9: .* the end of the file"),
        (CLEAN + "?", "line 9: "),
        (CLEAN.replace("cx", "cnot"), "line 7: .*cnot"),
        (CLEAN.replace("q[1]", "q[2]"), "c.qasm"),
        (CLEAN.replace("3.0", "2.0"), "OpenQASM 2, which has no parameters"),
        (CLEAN.replace("(theta)", "(1/2 * theta)"), "line 6: .* so 1/2 is 0"),
        (CLEAN.replace("(theta)", "(3 * 1/2 * theta)"), "line 6: .* so 3/2 is 1"),
        (CLEAN.replace("(theta)", "(theta + (-1)/2)"), "line 6: .* whole numbers"),
        (CLEAN.replace("[2]", "[4000000000]"), "line 5: .* more than 4,096 qubits"),
        (CLEAN.replace("[2]", "[2 * 2000000000]"), "line 5: .* more than 4,096"),
        (CLEAN + "bit[4000000000] c;", "line 9: .* more than 4,096"),
        (CLEAN + "x $4000000000;", "line 9: .* more than 4,096"),
        (CLEAN + "bit c = measure q[0];\nry(theta) q[0];\n", "c.qasm: .*measure"),
        ('include "stdgates.inc";\nqubit q;\nh q;\n', "nothing to train"),
    ],
)
def test_a_broken_file_is_refused_quietly_with_its_cause(write, capfd, content, message):
    with pytest.raises(QBangError, match=message):
        load(write("c.qasm", content), observable="Z0")
    assert capfd.readouterr() == ("", "")


def test_an_unused_input_keeps_its_place(write):
    problem = load(
        write("c.qasm", "input float spare;\n" + CLEAN.partition("\n")[2]), observable="Z0"
    )
    assert problem.circuit.parameters == ("spare", "theta", "alpha")


def test_a_physical_qubit_keeps_its_number(write):
    text = CLEAN.partition("qubit")[0] + "ry(theta) $3;\nry(alpha) $1;\n"
    problem = load(write("c.qasm", text), observable="Z3")
    assert energy(problem, [0.3, 0.5]) == pytest.approx(np.cos(0.3))


def test_a_fraction_of_a_real_number_is_fine(write):
    problem = load(write("c.qasm", CLEAN.replace("(theta)", "(theta * 3/2)")), observable="Z0")
    assert energy(problem, [0.2, 0]) == pytest.approx(np.cos(0.3))
