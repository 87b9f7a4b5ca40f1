"""The bits of all qubits, shot by shot."""

import numpy as np

from qbang._errors import UnsupportedError
from qbang._types import Floats, Integers
from qbang.circuits import PauliSum, PauliWord, Program
from qbang.measurement._dispatch import Dispatcher
from qbang.measurement._experiment import Setting
from qbang.measurement._statistics import outcome_bits
from qbang.measurement._sweep import Sweep


class Sampler:
    """Sends the `sweep`'s circuit if that `gives_bits`, and else qbang's gates or nothing."""

    def __init__(
        self, program: Program, sweep: Sweep, dispatcher: Dispatcher, gives_bits: bool
    ) -> None:
        if sweep.written and sweep.written.has_sampler:
            sweep = Sweep(program, None, noisy=False)
        elif not gives_bits:
            raise UnsupportedError(
                f"With this circuit, {dispatcher.runner.name} gives expectation values and no "
                "samples. Sample the circuit with its framework, or pass a sampler as backend=."
            )
        self._sweep, self._dispatcher, self._count = sweep, dispatcher, program.num_qubits
        word = PauliWord(0, 2**self._count - 1)
        self._setting = Setting(word, (PauliSum({word: 1.0}),))

    def bits(self, x: Floats, shots: int) -> Integers:
        """A row for each shot. Counts are spelled out in a random order."""
        sweep, dispatcher = self._sweep, self._dispatcher
        experiment = sweep.experiment(sweep.angles(x)[None], (self._setting,), (shots,))
        samples: Integers = dispatcher.raw([experiment])[0][0][0]
        if samples.ndim == 2:
            return samples
        order = np.random.default_rng([dispatcher.entropy, dispatcher.draws])
        outcomes = order.permutation(np.repeat(np.arange(2**self._count), samples))
        return outcome_bits(outcomes, self._count)
