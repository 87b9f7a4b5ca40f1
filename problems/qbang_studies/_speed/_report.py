"""Runs every measurement, and writes the tables as Markdown."""

import contextlib
import importlib.metadata
import math
import os
import platform
import statistics
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_info

from qbang._errors import require
from qbang_studies._speed import _frameworks, _gradients, _scaling
from qbang_studies._speed._cases import UNSUITED, cases
from qbang_studies._speed._timing import isolated

_PEERS = {
    "qulacs": "qulacs",
    "pennylane": "pennylane",
    "pennylane_lightning": "pennylane-lightning",
    "qiskit_algorithms": "qiskit-algorithms",
}


def run(quick: bool) -> str:
    """The speed report as Markdown. It takes about six minutes, or half a minute if `quick`."""
    for module in _PEERS:
        require(module, extra="peers")
    require("pyscf", extra="chem")
    budget = 0.03 if quick else 0.6
    sections = [
        _machine(),
        *_gradient_sections(quick, budget),
        _qfim_section(*((5, 3) if quick else (9, 6)), budget),
        _run_section(*((5, 3, 5) if quick else (9, 6, 100))),
        _depth_section(*((16, [2, 6]) if quick else (18, [10, 100])), budget),
        _size_section(*((16, 200) if quick else (24, 2000))),
        _bandwidth_section(14 if quick else 20, budget),
    ]
    return "\n\n".join(sections) + "\n"


def _machine() -> str:
    processor = platform.processor() or platform.machine()
    with contextlib.suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(x.partition(":")[2].strip() for x in lines if x.startswith("model name"))
    kernels = {
        info.get("architecture") for info in threadpool_info() if "numpy" in info["filepath"]
    }
    blas = "".join(f" NumPy's BLAS uses its {kernel} kernels." for kernel in kernels if kernel)
    versions = (
        f"{name} {importlib.metadata.version(name)}" for name in ("numpy", *_PEERS.values())
    )
    return (
        f"Measured on {os.cpu_count()} cores ({processor}) with Python "
        f"{platform.python_version()}, {', '.join(versions)}.{blas}"
    )


def _gradient_sections(quick: bool, budget: float) -> Iterator[str]:
    chosen = {k: case for k, case in enumerate(cases()) if not quick or case.num_qubits == 8}
    usual = [k for k, case in chosen.items() if case.family != UNSUITED]
    # A second thread does nothing for small states, and the peers need minutes for the largest.
    large = [
        k
        for k in usual
        if chosen[k].num_qubits == 16 or (chosen[k].num_qubits, chosen[k].name) == (20, "4 layers")
    ]
    for title, numbers, threads in (
        ("one thread", usual, 1),
        ("two threads", large or usual[:1], 2),
        ("one thread, with XX and YY rotations", [k for k in chosen if k not in usual], 1),
    ):
        rows = isolated(_gradients.compare, numbers, budget, threads=threads)
        yield f"## Energy and gradient, {title}\n\n{gradient_table(rows)}"


def gradient_table(rows: Sequence[dict[str, Any]]) -> str:
    """The rows of `compare`, with the ratios to the faster peer and their summary."""
    ratios = [min(row["Qulacs"], row["lightning"]) / row["qbang"] for row in rows]
    head = "case|qubits|amplitudes|first call, ms|qbang, ms|Qulacs, ms|lightning, ms|speed-up"
    body = [
        [row["case"], row["qubits"], f"{row['amplitudes']:,}"]
        + [_ms(row[name]) for name in ("first", "qbang", "Qulacs", "lightning")]
        + [_number(ratio)]
        for row, ratio in zip(rows, ratios, strict=True)
    ]
    summary = (
        f"Speed-up over the faster peer: {_number(statistics.geometric_mean(ratios))} in the "
        f"geometric mean, and {_number(min(ratios))} at the least."
    )
    whole = [
        r for row, r in zip(rows, ratios, strict=True) if row["amplitudes"] == 2 ** row["qubits"]
    ]
    if 0 < len(whole) < len(rows):
        mean = _number(statistics.geometric_mean(whole))
        summary += f" Over the cases in which qbang simulates all amplitudes, the mean is {mean}."
    return f"{_table(head, body)}\n\n{summary}"


def _qfim_section(num_qubits: int, layers: int, budget: float) -> str:
    times = isolated(_frameworks.full_qfim, num_qubits, layers, budget)
    names = {
        "qbang": "qbang",
        "PennyLane": "PennyLane's `adjoint_metric_tensor`",
        "Qiskit": "qiskit-algorithms' `ReverseQGT`",
    }
    return (
        f"## The full QFIM, {num_qubits} qubits × {layers} layers\n\n{_against(times, names)}\n\n"
        f"That is the time of {_number(times['qbang'] / times['gradient'])} of qbang's gradients."
    )


def _run_section(num_qubits: int, layers: int, steps: int) -> str:
    times = isolated(_frameworks.whole_run, num_qubits, layers, steps)
    names = {
        "qbang": 'qBang with `backend="numpy"`, reading included',
        "first": "the same, the first time in a process",
        "default.qubit": "`QNGOptimizer` on `default.qubit`",
        "lightning.qubit": "`QNGOptimizer` on `lightning.qubit`",
    }
    title = f"## {steps} steps from a QNode, {num_qubits} qubits × {layers} layers"
    return f"{title}\n\n{_against(times, names)}"


def _depth_section(num_qubits: int, layers: list[int], budget: float) -> str:
    body = [
        [family, count, _ms(seconds), _number(seconds / rows[0][0]), _number(states)]
        for family, rows in isolated(_scaling.depths, num_qubits, layers, budget).items()
        for count, (seconds, states) in zip(layers, rows, strict=True)
    ]
    head = "circuit|layers|gradient, ms|relative time|peak memory, state vectors"
    return f"## Depth, at {num_qubits} qubits\n\n{_table(head, body)}"


def _size_section(num_qubits: int, parameters: int) -> str:
    seconds, peak = isolated(_scaling.capped, num_qubits, 4, 2 * 10**9)
    step, product = isolated(_scaling.own_step, parameters)
    return (
        f"## Many qubits, many parameters\n\n"
        f"- A gradient of the barren-plateau circuit with 4 layers on all of {num_qubits} qubits "
        f"takes {_number(seconds)} s and "
        f"{_number(peak / 1e9)} GB, in a process that Linux limits to 2 GB.\n"
        f"- At {parameters:,} parameters, qBang's own step takes {_ms(step)} ms. That is "
        f"{_number(step / product)} products of its matrix with a vector ({_ms(product)} ms each)."
    )


def _bandwidth_section(num_qubits: int, budget: float) -> str:
    found = isolated(_scaling.limits, num_qubits, 4, budget)
    places = {"near": "an array of two state vectors", "far": "an array of 32 state vectors"}
    body = [
        [place, _number(found[key] / 1e9), _ms(limit), _number(found["seconds"] / limit)]
        for key, place in places.items()
        for limit in [found["traffic"] / found[key]]
    ]
    return (
        f"## Memory bandwidth\n\nA gradient of QAOA with 4 layers on {num_qubits} qubits reads and "
        f"writes {_number(found['traffic'] / 1e9)} GB in its passes over the state, and takes "
        f"{_ms(found['seconds'])} ms.\n\n"
        + _table("bandwidth measured on|GB/s|limit, ms|time taken ÷ limit", body)
    )


def _against(times: dict[str, float], names: dict[str, str]) -> str:
    body = [[name, _ms(times[k]), _number(times[k] / times["qbang"])] for k, name in names.items()]
    return _table("contender|ms|relative time", body)


def _table(head: str, body: Iterable[Sequence[object]]) -> str:
    names = head.split("|")
    rows = [names, ["---", *["---:"] * (len(names) - 1)], *body]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)


def _ms(seconds: float) -> str:
    return "not run" if math.isinf(seconds) else _number(1e3 * seconds)


def _number(value: float) -> str:
    """Three digits, and never an exponent for a large value."""
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"
