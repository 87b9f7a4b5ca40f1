"""Layers of commuting rotations: the blocks of the block-diagonal metric."""

from collections.abc import Sequence

from qbang.circuits._operations import Operation, Rotation
from qbang.circuits._pauli_sum import PauliSum


def levels(operations: Sequence[Operation], num_qubits: int) -> list[int]:
    """Place each operation as early as it can go, and return its level.

    A level holds fixed gates, and after them a block of trainable rotations that all commute.
    A fixed gate or a non-commuting rotation holds a rotation back; a commuting one does not.
    So the levels depend on the dependency graph alone, and not on the order of typing.
    """
    floor = [0] * num_qubits  # the first level behind the qubit's last fixed gate
    ceiling = [0] * num_qubits  # the first level behind everything on the qubit
    placed: dict[tuple[int, int], list[PauliSum]] = {}
    result = []
    for operation in operations:
        qubits = operation.qubits
        level = max(ceiling[q] for q in qubits)
        if isinstance(operation, Rotation) and operation.fixed_angle is None:
            lowest = max(floor[q] for q in qubits)
            while level > lowest:
                before = {id(g): g for q in qubits for g in placed.get((level - 1, q), ())}
                if not all(map(operation.generator.commutes_termwise, before.values())):
                    break
                level -= 1
            for q in qubits:
                placed.setdefault((level, q), []).append(operation.generator)
                ceiling[q] = max(ceiling[q], level + 1)
        else:
            for q in qubits:
                floor[q] = ceiling[q] = level
        result.append(level)
    return result
