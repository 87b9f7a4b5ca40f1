"""Runs batches of circuits on a Cirq simulator or sampler."""

import contextlib
import copy
import sys
import weakref
from collections.abc import Iterator, Sequence
from typing import Any

import cirq
import numpy as np

from qbang.adapters import AdjointSimulation, Floats, Integers, UnsupportedError, require_memory
from qbang.circuits import Circuit, PauliSum, Program
from qbang.measurement import Experiment, Runner, Setting, Simulation, Slot, Written
from qbang_cirq import _noise
from qbang_cirq._chip import Chip
from qbang_cirq._elementary import TO_Z, Elementary
from qbang_cirq._qubits import own_qubits, spare_qubits
from qbang_cirq._reader import Source
from qbang_cirq._shortcut import TensorEngine
from qbang_cirq._slots import Slotted
from qbang_cirq._template import Template

_WORKING_COPIES = 4
# Beyond this, the default backend samples a circuit's channels by trajectories.
_MAX_MIXED_QUBITS = 10
_STOCK = (cirq.Simulator, cirq.DensityMatrixSimulator)
_WITHOUT_ROTATIONS = (cirq.CliffordSimulator, cirq.StabilizerSampler, cirq.ClassicalStateSimulator)


class CirqRunner(Runner):
    """Samples go out as one `run_batch` for each job; exact values take one `simulate` each."""

    takes_cliffords = True

    def __init__(self, backend: Any = None) -> None:
        self.name = "cirq" if backend is None else type(backend).__name__
        self._chosen = backend is not None
        self._backend = cirq.Simulator(dtype=np.complex128) if backend is None else backend
        self._inner, device = self._unwrapped()
        self._chip = Chip(device, self.name) if getattr(device, "metadata", None) else None
        self.max_qubits = len(self._chip) if self._chip else None
        noise = getattr(self._inner, "noise", None)
        known = isinstance(noise, cirq.NoiseModel) and noise != cirq.NO_NOISE
        self._noise = noise if known else None
        # A subclass or a wrapper may add noise that nothing tells of.
        self.noisy = self._own_noise = known or type(self._inner) not in _STOCK
        self.remote = not isinstance(self._inner, cirq.SimulatesSamples | cirq.SimulatesFinalState)
        if isinstance(generator := getattr(self._inner, "_prng", None), np.random.RandomState):
            self.default_seed = int(copy.deepcopy(generator).randint(2**62, dtype=np.int64))
        self._templates: weakref.WeakKeyDictionary[Circuit, Template] = weakref.WeakKeyDictionary()

    def prepare(self, num_qubits: int, *, sampled: bool) -> None:
        own = own_qubits(self.labels)
        if self._chip:
            self._qubits = self._chip.place(own, num_qubits)
        else:
            qubits = own or cirq.LineQubit.range(num_qubits)
            spare = (q for q in spare_qubits(qubits) if _noise.knows(self._model, q))
            self._qubits = [*qubits, next(spare, spare_qubits(qubits)[0])]
        self._templates.clear()
        self._adopted = False
        self._require_able(sampled=sampled)
        qubits = self._qubits[:num_qubits]
        if self._noise and not sampled and _noise.has_readout_errors(self._noise, qubits):
            raise UnsupportedError(
                "The noise model has readout errors, which only samples show. Pass shots=."
            )
        if self._noise and not own:
            self._identify(_noise.general_digest(self._noise, qubits))
        elif self.noisy:
            self._identify(None)

    def adopt(self, source: Any, *, sampled: bool) -> Written | None:
        if not isinstance(source, Source):
            return None
        inside = bool(source.channel or source.confused)
        if type(self._backend) in _STOCK and not (self._noise or inside):
            return None
        if inside:
            self._allow_noise(source, sampled=sampled)
        slotted = Slotted(source, self._qubits, noisy=self._own_noise)
        names, generators = [*slotted.angles], slotted.generators
        if self._noise:
            generators = _noise.noisy_generators(self._noise, slotted)
        if self._noise or inside:
            self._identify(_noise.written_digest(self._model, slotted))
        symbols = {name: (column, 1.0) for column, name in enumerate(names)}
        template = Template(
            slotted.circuit, symbols, self._qubits, self._chip, timed=self._own_noise
        )
        if self._chip:
            self._chip.require_valid(template.body)
        self._adopted = True
        return Written(template, [Slot(slotted.angles[name], generators[name]) for name in names])

    def expectations(self, batch: Sequence[Experiment]) -> list[list[Floats]]:
        # Simulators default to single precision, whose rounding would pass for a gradient.
        with _lent(self._backend, "_dtype", np.complex128):
            return [[self._means(e, setting) for setting in e.settings] for e in batch]

    def samples(
        self, batch: Sequence[Experiment], seed: np.random.SeedSequence
    ) -> list[list[Integers]]:
        readables, sweeps, shots, bits = [], [], [], 0
        for experiment in batch:
            template = self._template(experiment)
            resolvers = template.resolvers(experiment.values)
            for setting, count in zip(experiment.settings, experiment.shots, strict=True):
                readables.append(template.measured(setting))
                sweeps.append(resolvers)
                shots.append(count)
                bits += len(resolvers) * count * len(setting.qubits)
        require_memory(10 * bits, f"A job of {bits:,} sampled bits", "Take fewer shots.")
        with self._seeded(seed):
            results = self._backend.run_batch([r.circuit for r in readables], sweeps, shots)
        arrays = (readable.bits(rows) for readable, rows in zip(readables, results, strict=True))
        return [[next(arrays) for _ in experiment.settings] for experiment in batch]

    def shortcut(self, program: Program, observable: PauliSum) -> Simulation | None:
        # A subclass may add noise or keep a tally, so it must see every circuit.
        if type(self._backend) is not cirq.Simulator or self.noisy:
            return None
        return AdjointSimulation(program, observable, TensorEngine)

    @property
    def _model(self) -> Any:
        return self._noise or cirq.NO_NOISE

    def _unwrapped(self) -> tuple[Any, Any]:
        """What takes the samples in the end, and the `cirq.Device` that restricts it, if known."""
        return unwrapped(self._backend)

    def _identify(self, noise: str | None) -> None:
        self.device = f"{type(self._inner).__name__}{f' with the noise {noise}' if noise else ''}"

    def _seeded(self, seed: np.random.SeedSequence) -> contextlib.AbstractContextManager[None]:
        return _lent(self._inner, "_prng", np.random.RandomState(np.random.MT19937(seed)))

    def _require_able(self, *, sampled: bool) -> None:
        if isinstance(self._inner, _WITHOUT_ROTATIONS):
            raise UnsupportedError(
                f"{self.name} cannot turn by arbitrary angles. Use cirq.Simulator."
            )
        if sampled:
            if not isinstance(self._backend, cirq.Sampler):
                raise UnsupportedError(f"{self.name} takes no samples. Leave out shots=.")
        elif not isinstance(self._backend, cirq.SimulatesFinalState):
            raise UnsupportedError(f"{self.name} gives samples only. Pass shots=.")
        elif self._noise:
            self._require_mixed("noise")

    def _require_mixed(self, cause: str) -> None:
        if not isinstance(self._backend, cirq.DensityMatrixSimulator):
            raise UnsupportedError(
                f"With {cause}, {self.name} gives one random trajectory and no exact values. "
                "Pass shots=, or use cirq.DensityMatrixSimulator."
            )

    def _allow_noise(self, source: Source, *, sampled: bool) -> None:
        """Get ready for noise that is in the circuit."""
        self.noisy = True
        if source.confused and not sampled:
            raise UnsupportedError(
                "A measurement has a confusion map, which only samples show. Pass shots=."
            )
        small = len(source.circuit.all_qubits()) <= _MAX_MIXED_QUBITS
        if source.channel and not self._chosen and (small or not sampled):
            self._backend = self._inner = cirq.DensityMatrixSimulator(dtype=np.complex128)
        if source.channel and not sampled:
            self._require_mixed(f"the noise channel {source.channel}")

    def _template(self, experiment: Experiment) -> Template:
        if experiment.written:
            template: Template = experiment.written.native
        elif (known := self._templates.get(experiment.circuit)) is not None:
            return known
        else:
            template = self._templates[experiment.circuit] = self._translated(experiment.circuit)
        if isinstance(self._inner, _STOCK):
            count = len(template.body.all_qubits())
            mixed = isinstance(self._inner, cirq.DensityMatrixSimulator)
            require_memory(
                _WORKING_COPIES * 16 << count * (1 + mixed),
                f"Simulating {count} qubits on {self.name}",
                "Use fewer qubits (for a molecule, an active space), or for a shallow circuit "
                "backend='numpy', which simulates only light cones.",
            )
        return template

    def _translated(self, source: Circuit) -> Template:
        if source.num_qubits > len(self._qubits):
            raise UnsupportedError(
                f"{self.name} has no free qubit next to the circuit's. Pass ancilla=False."
            )
        gates = Elementary(source, self._qubits, phased=bool(self._chip))
        circuit, moved = cirq.Circuit(gates.operations), dict[Any, Any]()
        if self._chip:
            circuit, moved = self._chip.compile(gates.operations)
        # Beside a written circuit these serve only the metric, which may be off under noise.
        checked = self._noise and not self._adopted
        if checked and not _noise.ignores_angles(self._noise, circuit, [*gates.symbols]):
            raise _noise.angle_dependent()
        qubits = [moved.get(qubit, qubit) for qubit in self._qubits]
        return Template(circuit, gates.symbols, qubits, self._chip, padded=not self._chip)

    def _means(self, experiment: Experiment, setting: Setting) -> Floats:
        template = self._template(experiment)
        circuit = template.unmeasured(setting)
        read = [template.qubits[qubit] for qubit in setting.qubits]
        order = [*read, *sorted(circuit.all_qubits().difference(read))]
        rows = []
        for resolver in template.resolvers(experiment.values):
            # A sweep would split the fixed gates off into moments, and noise, of their own.
            bound = cirq.resolve_parameters(circuit, resolver)
            result = self._backend.simulate(bound, qubit_order=order)
            probabilities = self._probabilities(result, setting, len(order))
            rows.append(probabilities.reshape(2 ** len(read), -1).sum(axis=1))
        return setting.means(np.array(rows, dtype=float))

    def _probabilities(self, result: Any, setting: Setting, count: int) -> Any:
        """The change of basis is not simulated: Cirq's own exact values meet no noise there."""
        mixed = hasattr(result, "final_density_matrix")
        if not (mixed or hasattr(result, "final_state_vector")):
            raise UnsupportedError(
                f"{self.name} gives no state vector or density matrix. Pass shots=."
            )
        state = result.final_density_matrix if mixed else result.final_state_vector
        tensor = np.reshape(state, (2,) * count * (1 + mixed))
        for axis, (_, letter) in enumerate(setting.basis.factors):
            if letter in TO_Z:
                matrix = cirq.unitary(TO_Z[letter])
                tensor = cirq.targeted_left_multiply(matrix, tensor, [axis])
                if mixed:
                    tensor = cirq.targeted_left_multiply(matrix.conj(), tensor, [count + axis])
        return np.diagonal(tensor.reshape(2**count, -1)).real if mixed else np.abs(tensor) ** 2


def unwrapped(sampler: Any) -> tuple[Any, Any]:
    """The sampler inside Google's `ValidatingSampler`, and its device. It has no accessors."""
    google = sys.modules.get("cirq_google")
    if google and type(sampler) is google.ValidatingSampler:
        return sampler._sampler, sampler._device
    return sampler, None


@contextlib.contextmanager
def _lent(simulator: Any, name: str, value: Any) -> Iterator[None]:
    """Lend a simulator a setting that only its constructor takes, for the length of one job."""
    if not hasattr(simulator, name):
        yield
        return
    own = getattr(simulator, name)
    setattr(simulator, name, value)
    try:
        yield
    finally:
        setattr(simulator, name, own)
