"""Energy and gradient against Qulacs, lightning.qubit and TenCirChem, each on its fastest route.

Only the peer's own call is timed: not binding the angles, nor the chain rule afterwards. Their
circuits are written here with native gates, so that qbang's adapters play no part.
"""

import math
import statistics
from collections.abc import Sequence
from importlib.util import find_spec
from typing import Any

import numpy as np

import qbang
from qbang import Circuit, PauliSum
from qbang._types import Floats
from qbang.circuits import Gate
from qbang.circuits._program import Program
from qbang_numpy._simulation import NumpySimulation
from qbang_problems import Problem
from qbang_studies._benchmarks._frame import Report, Table, ms, need, number
from qbang_studies._benchmarks._frame._timing import Contender, Stopwatch, race
from qbang_studies._benchmarks._pennylane import PennyLaneWriter
from qbang_studies._benchmarks._speed._cases import Case
from qbang_studies._benchmarks._speed._sector import tencirchem_gradients

_PEERS = ("Qulacs", "lightning", "TenCirChem")
_QULACS_GATES = {"x": "X", "h": "H", "cx": "CNOT", "cz": "CZ"}
# Beyond this, the sparse matrix of a molecule takes gigabytes.
_MAX_SPARSE_ENTRIES = 2**25


def ours(circuit: Circuit, observable: PauliSum) -> Contender:
    """The whole public call, with its checks, its counting and the chain rule."""
    estimator = qbang.estimator(circuit, observable, backend="numpy")

    def gradient(x: Floats, watch: Stopwatch) -> Floats:
        with watch:
            return estimator.energy_and_gradient(x)[1]

    return gradient


def compare(cases: Sequence[Case], budget: float) -> Report:
    """Time each case for about `budget` seconds a contender."""
    return gradient_table([_row(case, budget) for case in cases])


def gradient_table(rows: Sequence[dict[str, Any]]) -> Report:
    """Rows of times in seconds, with the ratios to the faster peer and their summary."""
    peers = [name for name in _PEERS if any(name in row for row in rows)]
    ratios = [min(row.get(name, math.inf) for name in peers) / row["qbang"] for row in rows]
    times = ["first call", "qbang", *peers]
    body = [
        [row["case"], str(row["qubits"]), f"{row['amplitudes']:,}"]
        + [ms(row[name]) if name in row else "" for name in times]
        + [number(ratio)]
        for row, ratio in zip(rows, ratios, strict=True)
    ]
    yield Table(["case", "qubits", "amplitudes", *(f"{t}, ms" for t in times), "speed-up"], body)
    summaries = []
    for is_whole, title in ((True, "keeps all amplitudes"), (False, "keeps fewer")):
        pairs = zip(rows, ratios, strict=True)
        if some := [r for row, r in pairs if (row["amplitudes"] >= 2 ** row["qubits"]) == is_whole]:
            summaries.append(
                f"Where qbang {title}, its speed-up over the fastest peer is "
                f"{number(statistics.geometric_mean(some))} in the geometric mean, and "
                f"{number(min(some))} at the least."
            )
    yield " ".join(summaries)


def _row(case: Case, budget: float) -> dict[str, Any]:
    built = case.build()
    circuit, observable = (built.circuit, built.observable) if isinstance(built, Problem) else built
    program = Program(circuit)
    peers: dict[str, dict[str, Contender]] = {}
    # The peers on full states need minutes for UCCSD on 20 qubits.
    if (case.family, case.num_qubits) != ("UCCSD", 20) or not find_spec("tencirchem"):
        peers["lightning"] = lightning_adjoints(program, observable)
    if (case.family, case.num_qubits) != ("UCCSD", 20):
        peers["Qulacs"] = {"": qulacs_backprop(program, observable)}
    if case.family == "UCCSD" and isinstance(built, Problem):
        peers["TenCirChem"] = tencirchem_gradients(built)
    contenders = {f"{name} {form}": peers[name][form] for name in peers for form in peers[name]}
    times = race({"qbang": ours(circuit, observable)} | contenders, circuit.num_parameters, budget)
    return {
        "case": f"{case.family}, {case.name}",
        "qubits": circuit.num_qubits,
        "amplitudes": sum(p.plan.space.size for p in NumpySimulation(program, observable).parts),
        "first call": times["qbang"].first,
        "qbang": times["qbang"].seconds,
    } | {
        name: min(times[f"{name} {form}"].seconds for form in forms)
        for name, forms in peers.items()
        if forms
    }


def qulacs_backprop(program: Program, observable: PauliSum) -> Contender:
    """Qulacs' `backprop`. Its rotations are exp(+iθP/2)."""
    qulacs = need("qulacs")
    circuit = qulacs.ParametricQuantumCircuit(program.num_qubits)
    owners, scales, gate = [], [], 0
    for operation in program.operations:
        if isinstance(operation, Gate):
            getattr(circuit, f"add_{_QULACS_GATES[operation.name]}_gate")(*operation.qubits)
            continue
        for word, value in operation.generator.terms.items():
            letters = [letter for _, letter in word.factors]
            if operation.fixed_angle is not None:
                add = getattr(circuit, f"add_R{''.join(letters)}_gate")
                add(*word.qubits, -value * operation.fixed_angle)
                continue
            if len(letters) == 1:
                getattr(circuit, f"add_parametric_R{letters[0]}_gate")(*word.qubits, 0.0)
            else:
                codes = ["IXYZ".index(letter) for letter in letters]
                circuit.add_parametric_multi_Pauli_rotation_gate(list(word.qubits), codes, 0.0)
            owners.append(gate)
            scales.append(-value)
        gate += operation.fixed_angle is None
    hamiltonian = qulacs.Observable(program.num_qubits)
    for word, value in observable.without_constant().terms.items():
        hamiltonian.add_operator(value, " ".join(f"{letter} {q}" for q, letter in word.factors))

    def gradient(x: Floats, watch: Stopwatch) -> Floats:
        for k, angle in enumerate(program.angles(x)[owners] * scales):
            circuit.set_parameter(k, angle)
        with watch:
            slopes = circuit.backprop(hamiltonian)
        by_gate = np.bincount(owners, np.multiply(slopes, scales)).astype(float)
        return program.angles.pull_gradient(x, by_gate)

    return gradient


def lightning_adjoints(program: Program, observable: PauliSum) -> dict[str, Contender]:
    """lightning.qubit's `compute_derivatives`, for the observable as terms and as a matrix."""
    qml = need("pennylane")
    wires, terms = range(program.num_qubits), observable.without_constant().terms
    words = [qml.pauli.PauliWord(dict(word.factors)).operation() for word in terms]
    forms = {"terms": qml.Hamiltonian(list(terms.values()), words)}
    if len({word.x for word in terms}) << program.num_qubits <= _MAX_SPARSE_ENTRIES:
        # The default buffer would add a gigabyte.
        matrix = forms["terms"].pauli_rep.to_mat(list(wires), "csr", buffer_size=2**26)
        # What rounding leaves of terms that cancel would slow the peer.
        matrix.data[np.abs(matrix.data) <= 1e-14] = 0
        matrix.eliminate_zeros()
        forms["sparse"] = qml.SparseHamiltonian(matrix, wires)
    device = qml.device("lightning.qubit", wires=len(wires))
    config = qml.devices.ExecutionConfig(gradient_method="adjoint")
    writer = PennyLaneWriter(program)

    def contender(hamiltonian: Any) -> Contender:
        def gradient(x: Floats, watch: Stopwatch) -> Floats:
            tape = qml.tape.QuantumScript(
                writer.operations(program.angles(x)),
                [qml.expval(hamiltonian)],
                trainable_params=writer.trainable,
            )
            with watch:
                (slopes,) = device.compute_derivatives([tape], config)
            return program.angles.pull_gradient(x, np.ravel(slopes) * writer.scales)

        return gradient

    return {form: contender(hamiltonian) for form, hamiltonian in forms.items()}
