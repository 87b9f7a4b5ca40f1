"""Small problems, and estimators that inject a fault or keep a tally."""

import collections

import numpy as np

import qbang
from qbang.optimizers._registry import METHODS

# Every kind of optimizer, by a name for test ids.
OPTIMIZERS = {name: method() for name, method in METHODS.items()} | {
    "restarts": qbang.QBang(metric="full", restart_every=3),
    "chain": qbang.Chain([("spsa", 2), ("qbang", 3), "varqite"]),
    "layerwise": qbang.Layerwise("adam", steps=2),
}

X0 = np.array([0.4, 1.1, -0.7, 2.0, 0.3, -1.4])


def small_problem(field=0.6):
    w = qbang.Parameter.vector("w", 6)
    circuit = qbang.Circuit(3).ry(w[0], 0).ry(w[1], 1).rx(w[2], 2).cx(0, 1).cz(1, 2)
    circuit.ry(w[3], 0).cry(w[4], 2, 1).ry(w[5], 2).rx(0.5 * w[0], 1)
    return circuit, qbang.PauliSum({"Z0 Z1": 1.0, "X1": field, "Y1 Z2": -0.4, "X0 X2": 0.3})


def small(**options):
    return qbang.estimator(*small_problem(), **options)


class Bare:
    """Only the protocol's five members, and a tally."""

    def __init__(self, inner):
        self._inner, self.calls = inner, collections.Counter()
        self.num_parameters, self.counter = inner.num_parameters, inner.counter

    def energy(self, x):
        self.calls["energy"] += 1
        return self._inner.energy(x)

    def gradient(self, x):
        self.calls["gradient"] += 1
        return self._inner.gradient(x)

    def qfim(self, x, approx="full"):
        self.calls["qfim"] += 1
        return self._inner.qfim(x, approx)


class Failing:
    """A whole estimator whose calls with these numbers raise `error`."""

    _MEASURING = "energy gradient qfim estimate_energies estimate_gradient fidelities".split()
    _MEASURING += ["_estimate_terms"]

    def __init__(self, inner, numbers, error):
        vars(self).update(_inner=inner, _numbers=numbers, _error=error, calls=[])

    def __setattr__(self, name, value):
        setattr(self._inner, name, value)

    # qbang takes these only from an estimator's own class.
    _cones = property(lambda self: self.__getattr__("_cones"))
    _links = property(lambda self: self.__getattr__("_links"))
    _estimate_terms = property(lambda self: self.__getattr__("_estimate_terms"))

    def __getattr__(self, name):
        member = getattr(self._inner, name)
        if name not in self._MEASURING:
            return member

        def call(*args, **kwargs):
            self.calls.append(name)
            if len(self.calls) in self._numbers:
                raise self._error
            return member(*args, **kwargs)

        return call


def assert_same_run(result, other):
    for name, column in vars(result.history).items():
        np.testing.assert_array_equal(column, getattr(other.history, name), err_msg=name)
    np.testing.assert_array_equal(result.x, other.x)
    np.testing.assert_array_equal([result.fun, result.error], [other.fun, other.error])
    assert result.reason == other.reason
