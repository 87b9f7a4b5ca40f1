"""The sections of the speed report, each measured in a process of its own."""

from importlib.util import find_spec

from qbang_studies._benchmarks._frame import Bench, Report, machine, need
from qbang_studies._benchmarks._frame._timing import isolated
from qbang_studies._benchmarks._speed import _frameworks, _gradients, _scaling, _width
from qbang_studies._benchmarks._speed._cases import cases

_PEERS = ("qulacs", "pennylane", "pennylane_lightning", "qiskit_algorithms")


def report(bench: Bench) -> Report:
    """It takes about a quarter of an hour, or a minute if quick."""
    for module in (*_PEERS, "pyscf", "qiskit_aer", "monoprop"):
        need(module)
    budget = bench.size(0.6, 0.03)
    optional = ["tencirchem-ng"] if find_spec("tencirchem") else []
    yield machine(*(module.replace("_", "-") for module in _PEERS), *optional, "monoprop")
    every = [case for case in cases() if not bench.quick or case.num_qubits == 8]
    for title, threads in (("one thread", 1), ("two threads", 2)):
        yield f"## Energy and gradient, {title}"
        yield from isolated(_gradients.compare, every, budget, threads=threads)
    yield from isolated(_width.chain_section, bench.size([100, 1000], [20, 40]), 5 * budget)
    yield from isolated(_width.qaoa_section, bench.size(1000, 40))
    sizes = bench.size((5, [1e-2, 1e-3, 1e-4], 20), (3, [1e-2], 2))
    yield from isolated(_width.propagation_section, *sizes)
    yield from isolated(_frameworks.qfim_section, *bench.size((9, 6), (5, 3)), budget)
    yield from isolated(_frameworks.run_section, *bench.size((9, 6, 100), (5, 3, 5)))
    yield from isolated(_scaling.depth_section, *bench.size((18, [10, 100]), (16, [2, 6])), budget)
    yield from _scaling.size_section(*bench.size((24, 2000), (16, 200)))
    yield from isolated(_scaling.bandwidth_section, bench.size(20, 14), budget)
