"""The circuits and shots that IBM's options add to a job."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

from qbang import Counter
from qbang.adapters import UnsupportedError
from qbang_qiskit._kinds import IBM, is_a

# Fewer than these say too little about their own spread.
FEW_RANDOMIZATIONS = 4
_NOISE_FACTORS = (1, 3, 5)
_LEAST_SHOTS, _RANDOMIZATIONS = 64, 32
_LAYERS, _LEARNING_SHOTS, _LEARNING_BASES, _DEPTHS = 4, 128, 9, 6


def option(options: Any, path: str, default: Any = None) -> Any:
    """The option at a dotted path, or `default` if it is absent, unset or "auto"."""
    for name in path.split("."):
        options = getattr(options, name, None)
    unset = options is None or is_a(options, IBM, "UnsetType")
    return default if unset or (isinstance(options, str) and options == "auto") else options


@dataclass(frozen=True)
class Mitigation:
    """What a primitive makes of one circuit, by the rules that IBM documents for its options.

    Attributes:
        twirled: Whether the shots are spread over randomized circuits.
        randomizations, shots_each: How, where the user has said so.
        factors: The noise factors of ZNE.
        pec: Whether errors are cancelled by sampling.
        overhead: How many times more randomizations that takes, or may take.
        calibrations: The randomizations that learn the readout errors of each job; 0 for as many
            as a circuit has, and None without that.
        learning: What the service may spend in each job to learn the noise of layers.
    """

    twirled: bool = False
    randomizations: int | None = None
    shots_each: int | None = None
    factors: int = 1
    pec: bool = False
    overhead: float = 1.0
    calibrations: int | None = None
    learning: Counter = dataclasses.field(default_factory=Counter)

    @classmethod
    def of(cls, options: Any, *, estimator: bool, learns: bool = False) -> Mitigation:
        """Read a primitive's options. `learns` says that the service learns the layers' noise."""
        level = option(options, "resilience_level", 1) if estimator else 0
        trex = option(options, "resilience.measure_mitigation", level >= 1)
        zne = option(options, "resilience.zne_mitigation", level >= 2)
        pec = option(options, "resilience.pec_mitigation", False)
        layers = pec or (zne and option(options, "resilience.zne.amplifier") == "pea")
        twirls = option(options, "twirling.enable_gates", level >= 2)
        twirls = twirls or option(options, "twirling.enable_measure", level >= 1)
        calibrations = option(
            options,
            "resilience.measure_noise_learning.num_randomizations",
            _RANDOMIZATIONS if learns else 0,
        )
        factors = option(options, "resilience.zne.noise_factors", _NOISE_FACTORS)
        unknown = learns and layers and option(options, "resilience.layer_noise_model") is None
        return cls(
            twirled=bool(twirls or trex or layers),
            randomizations=option(options, "twirling.num_randomizations"),
            shots_each=option(options, "twirling.shots_per_randomization"),
            factors=len(factors) if zne else 1,
            pec=pec,
            overhead=_limit(options, "pec.max_overhead", 100) if pec and learns else 1.0,
            calibrations=calibrations if trex else None,
            learning=_learning(options) if unknown else Counter(),
        )

    def cost(self, sent: Counter) -> Counter:
        """Of one job, whose circuits all have the same shots."""
        if not sent.circuits or (not self.twirled and self.factors == 1):
            return sent
        count, shots = self.spread(sent.shots // sent.circuits)
        circuits = sent.circuits * self.factors * math.ceil(count * self.overhead)
        if self.calibrations is not None:
            circuits += self.calibrations or count
        return Counter(circuits=circuits, shots=circuits * shots, jobs=1) + self.learning

    def spread(self, shots: int) -> tuple[int, int]:
        """The randomizations of one circuit, and the shots of each."""
        if not self.twirled:
            return 1, shots
        if self.randomizations:
            return self.randomizations, self.shots_each or -(-shots // self.randomizations)
        usual = _LEAST_SHOTS if self.pec else max(_LEAST_SHOTS, -(-shots // _RANDOMIZATIONS))
        each = self.shots_each or usual
        return -(-shots // each), each


def _learning(options: Any) -> Counter:
    path = "resilience.layer_noise_learning"
    circuits = (
        int(_limit(options, "layer_noise_learning.max_layers_to_learn", _LAYERS))
        * _LEARNING_BASES
        * len(option(options, f"{path}.layer_pair_depths", range(_DEPTHS)))
        * option(options, f"{path}.num_randomizations", _RANDOMIZATIONS)
    )
    shots = option(options, f"{path}.shots_per_randomization", _LEARNING_SHOTS)
    return Counter(circuits=circuits, shots=circuits * shots)


def _limit(options: Any, path: str, default: float) -> float:
    group, name = path.split(".")
    if getattr(getattr(options.resilience, group), name) is None:
        raise UnsupportedError(
            f"With options.resilience.{path} = None, a job's shots have no bound, so qbang can "
            "neither count them nor hold a budget. Give that option a number."
        )
    return float(option(options, f"resilience.{path}", default))
