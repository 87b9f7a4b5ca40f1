"""TenCirChem, the peer that also keeps UCCSD within its numbers of electrons."""

import contextlib
import sys
from importlib.util import find_spec
from typing import Any

import numpy as np

from qbang._types import Floats
from qbang_problems import Problem
from qbang_problems._chemistry._ansatz import excitations
from qbang_studies._benchmarks._frame._timing import Contender, Stopwatch


def tencirchem_gradients(problem: Problem) -> dict[str, Contender]:
    """Its engine "civector" on NumPy and on JAX, as far as they are installed."""
    if not find_spec("tencirchem"):
        return {}
    import tencirchem

    exact: Any = problem._exact
    integrals = exact.__self__
    count = integrals.space.orbitals
    # It lists all orbitals with spin down, and then all with spin up.
    moves = [(*(q // 2 + count * (1 - q % 2) for q in m),) for m in excitations(integrals.space)]

    def contender(backend: str) -> Contender:
        tencirchem.set_backend(backend)
        skipped = {f"run_{name}": False for name in ("hf", "mp2", "ccsd", "fci")}
        with contextlib.redirect_stdout(sys.stderr):
            circuit = tencirchem.UCC.from_integral(
                integrals.one_body,
                integrals.two_body,
                (integrals.space.alpha, integrals.space.beta),
                mo_coeff=np.eye(count),
                init_method="zeros",
                engine="civector",
                **skipped,
            )
        circuit.ex_ops, circuit.param_ids = moves, [*range(len(moves))]
        circuit.energy_and_grad(np.zeros(len(moves)))  # JAX compiles

        def gradient(x: Floats, watch: Stopwatch) -> Floats:
            tencirchem.set_backend(backend)
            with watch:
                slopes: Floats = np.asarray(circuit.energy_and_grad(x / 2)[1])
            return np.multiply(slopes, 0.5)

        return gradient

    return {name: contender(name) for name in ("numpy", "jax") if find_spec(name)}
