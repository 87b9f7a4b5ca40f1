"""What a noise model does to a circuit, found by applying it."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import cirq
import numpy as np

from qbang.adapters import UnsupportedError
from qbang_cirq._slots import Generators, Slotted

_MAX_COMPARED_QUBITS = 4
_ONE_QUBIT = (
    *(cirq.rx(0.3), cirq.ry(0.3), cirq.rz(0.3), cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.S, cirq.T),
    cirq.PhasedXZGate(x_exponent=0.3, z_exponent=0.2, axis_phase_exponent=0.1),
)
_TWO_QUBITS = (cirq.CNOT, cirq.CZ, cirq.SWAP, cirq.SQRT_ISWAP, cirq.XX, cirq.YY, cirq.ZZ)


def noisy_operations(noise: Any, circuit: Any) -> list[Any]:
    """What a simulator with this noise applies."""
    qubits = sorted(circuit.all_qubits())
    try:
        return [*cirq.flatten_to_ops(noise.noisy_moments(circuit, qubits))]
    except KeyError as error:
        if error.args and error.args[0] in qubits:
            raise UnsupportedError(
                f"The noise model does not know the qubit {error.args[0]!r}. Put the circuit on "
                "the model's qubits, with transform_qubits or qbang_cirq.to_cirq(..., qubits=)."
            ) from error
        raise


def knows(noise: Any, qubit: Any) -> bool:
    """Whether gates may act on this qubit. A device's noise model has data only for its own."""
    try:
        noisy_operations(noise, cirq.Circuit(_ONE_QUBIT[-1](qubit)))
    except Exception:
        return False
    return True


def has_readout_errors(noise: Any, qubits: Sequence[Any]) -> bool:
    """Whether noise comes in front of a measurement."""
    timelines = _timelines(noisy_operations(noise, cirq.Circuit(cirq.measure_each(*qubits))))
    first = [timelines[qubit][0].gate for qubit in qubits]
    return not all(isinstance(g, cirq.MeasurementGate) and not g.confusion_map for g in first)


def ignores_angles(noise: Any, circuit: Any, names: Sequence[str]) -> bool:
    """Whether each gate with a symbol stays as it is, amid noise that is the same at any angle."""
    seen = []
    for values in _probes(names):
        bound = [[cirq.resolve_parameters(op, values) for op in moment] for moment in circuit]
        pairs = zip(circuit.all_operations(), cirq.flatten_to_ops(bound), strict=True)
        own = {id(new.untagged): old for old, new in pairs if cirq.is_parameterized(old)}
        noisy = noisy_operations(noise, cirq.Circuit(map(cirq.Moment, bound)))
        if sum(id(op.untagged) in own for op in noisy) != len(own):
            return False
        seen.append([own.get(id(op.untagged), op) for op in noisy])
    return _agree(*seen)


def noisy_generators(noise: Any, slotted: Slotted) -> Generators:
    """What each symbol turns once the noise is in: an over-rotation changes its frequencies."""
    circuit, names = slotted.circuit, [*slotted.angles]
    if ignores_angles(noise, circuit, names):
        return slotted.generators
    try:
        symbolic = noisy_operations(noise, circuit)
        faithful = all(
            _agree(
                cirq.resolve_parameters(symbolic, values),
                noisy_operations(noise, cirq.resolve_parameters(circuit, values)),
            )
            for values in _probes(names)
        )
        if faithful and (generators := slotted.generators_in(symbolic)) is not None:
            return generators
    except (TypeError, ValueError) as error:
        raise angle_dependent() from error
    raise angle_dependent()


def angle_dependent() -> UnsupportedError:
    """The refusal of noise for which qbang has no true gradient."""
    return UnsupportedError(
        "The noise model depends on the angles of trainable gates, or changes from call to call, "
        "so no shift rule holds. Only a Cirq circuit's gates may be over-rotated, and only "
        "linearly. For other noise, pass your own energy function to qbang.from_functions."
    )


def written_digest(noise: Any, slotted: Slotted) -> str:
    """The digest of the noise in a circuit, on it, and on a change of basis and a readout."""
    qubits = sorted(slotted.circuit.all_qubits())
    ending = cirq.Circuit((cirq.Y**-0.5).on_each(qubits), cirq.measure_each(*qubits))
    return _digest(noise, slotted.circuit + ending, [*slotted.angles])


def general_digest(noise: Any, qubits: Sequence[Any]) -> str:
    """The digest for qbang's own gates, of which a model may know only some."""
    layers = [gate.on_each(qubits) for gate in _ONE_QUBIT]
    layers += [[gate(*pair) for pair in pairwise(qubits)] for gate in _TWO_QUBITS]
    parts = []
    for layer in [*layers, cirq.measure_each(*qubits)]:
        try:
            parts.append(_digest(noise, cirq.Circuit(layer)))
        except Exception as error:
            parts.append(type(error).__name__)
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def _digest(noise: Any, circuit: Any, names: Sequence[str] = ()) -> str:
    """Tells noise apart by its effect, as a model's repr may hold an address or an unsorted set."""
    bound = cirq.resolve_parameters(circuit, _probes(names)[0])
    total = hashlib.sha256()
    for qubit, timeline in sorted(_timelines(_unboxed(noisy_operations(noise, bound))).items()):
        total.update(str(qubit).encode())
        for operation in timeline:
            total.update((_effect(operation).round(9) + 0.0).tobytes())
    return total.hexdigest()[:12]


def _probes(names: Sequence[str]) -> list[Any]:
    # Both signs, since noise may grow with the size of an angle; and beyond π, where gates wrap.
    sizes = 1 + np.sqrt(np.arange(2, len(names) + 2) + 0.1) % 1 / 2
    rows = (0.3 * sizes).tolist(), (-3.3 * sizes).tolist()
    return [cirq.ParamResolver(dict(zip(names, row, strict=True))) for row in rows]


def _unboxed(operations: Iterable[Any]) -> Iterator[Any]:
    for operation in operations:
        if isinstance(box := operation.untagged, cirq.CircuitOperation):
            yield from _unboxed(box.mapped_circuit().all_operations())
        else:
            yield operation


def _timelines(operations: Iterable[Any]) -> dict[Any, list[Any]]:
    """Each qubit's operations. Their order within a moment means nothing, and may vary."""
    found: dict[Any, list[Any]] = {}
    for operation in operations:
        for qubit in operation.qubits:
            found.setdefault(qubit, []).append(operation)
    return found


def _agree(first: Iterable[Any], second: Iterable[Any]) -> bool:
    ones, others = _timelines(_unboxed(first)), _timelines(_unboxed(second))
    return ones.keys() == others.keys() and all(
        len(ones[qubit]) == len(others[qubit])
        and all(map(_same, ones[qubit], others[qubit], strict=True))
        for qubit in ones
    )


def _same(one: Any, other: Any) -> bool:
    if one is other or cirq.approx_eq(one, other, atol=1e-12):
        return True
    a, b = _effect(one), _effect(other)
    comparable = one.qubits == other.qubits and len(a) == len(b) > 0
    return comparable and bool(np.allclose(a, b, rtol=0, atol=1e-10))


def _effect(operation: Any) -> Any:
    """Numbers that equal channels share, whatever their Kraus operators; none if it is wide."""
    if isinstance(gate := operation.gate, cirq.MeasurementGate):
        return np.concatenate([[1.0], *map(np.ravel, gate.confusion_map.values())])
    narrow = len(operation.qubits) <= _MAX_COMPARED_QUBITS
    kraus = cirq.kraus(operation, None) if narrow else None
    return np.zeros(0) if kraus is None else cirq.kraus_to_choi(kraus).ravel()
