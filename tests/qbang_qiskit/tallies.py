"""Real backends and primitives that keep a tally of what they are sent."""

from qiskit.primitives import StatevectorEstimator, StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2


class Tally:
    circuits = shots = jobs = 0

    def assert_matches(self, counter):
        assert self.jobs > 0
        assert (counter.circuits, counter.shots, counter.jobs) == (
            self.circuits,
            self.shots,
            self.jobs,
        )


class BackendTally(Tally):
    limit, multiple, sent = None, 1, ()

    @property
    def max_circuits(self):
        return self.limit

    def run(self, circuits, *, shots, **options):
        shots = -(-shots // self.multiple) * self.multiple
        job = super().run(circuits, shots=shots, **options)
        results = job.result().results
        assert len(results) <= (self.limit or len(results))
        self.sent = [*self.sent, *circuits]
        self.jobs += 1
        self.circuits += len(results)
        self.shots += sum(sum(getattr(r.data, "counts", {}).values()) for r in results)
        return job


class SamplerTally(Tally):
    def run(self, pubs):
        job = super().run(pubs)
        self.jobs += 1
        for result in job.result():
            bits = result.join_data()
            self.circuits += bits.size
            self.shots += bits.size * bits.num_shots
        return job


class Aer(BackendTally, AerSimulator):
    pass


class Device(BackendTally, GenericBackendV2):
    def __init__(self, size=4, **options):
        super().__init__(size, coupling_map=CouplingMap.from_line(size), seed=3, **options)


class Sampler(SamplerTally, StatevectorSampler):
    pass


class AerSampler(SamplerTally, SamplerV2):
    pass


class Estimator(Tally, StatevectorEstimator):
    def run(self, pubs, *, precision):
        self.jobs += 1
        self.circuits += sum(len(values) for _, _, values in pubs)
        return super().run(pubs, precision=precision)
