"""A network with one hidden layer, trained by Levenberg-Marquardt."""

from dataclasses import dataclass

import numpy as np

from vispera.core.arrays import Floats

MAX_STEPS = 150
FIRST_DAMPING = 0.005
MAX_DAMPING = 1e10
FIRST_DECAY = 0.01
MIN_DECAY = 1e-6  # with none, a perfect fit would make the curvature singular
MIN_GAIN = 0.003  # training ends when a step gains less than this share: later steps learn runs of errors
VALIDATION_SHARE = 0.15
PATIENCE = 6  # steps without a better validation error
TINY = 1e-9


@dataclass(frozen=True)
class Network:
    """Sigmoid units and a linear output.

    `weights` are the hidden layer's, (inputs + 1, units) with the biases last, then the output's, with its
    bias last. Inputs have shape (rows, inputs).
    """

    weights: Floats
    units: int

    @classmethod
    def random(cls, inputs: int, units: int, generator: np.random.Generator) -> "Network":
        return cls(generator.uniform(-0.5, 0.5, (inputs + 2) * units + 1), units)

    def __call__(self, inputs: Floats) -> Floats:
        return self._hidden(inputs) @ self.weights[-self.units - 1 : -1] + self.weights[-1]

    def jacobian(self, inputs: Floats) -> Floats:
        """The derivative of each row's output by each weight."""
        hidden, ones = self._hidden(inputs), np.ones((len(inputs), 1))
        slopes = hidden * (1 - hidden) * self.weights[-self.units - 1 : -1]
        first_layer = np.hstack([inputs, ones])[:, :, None] * slopes[:, None, :]
        return np.hstack([first_layer.reshape(len(inputs), -1), hidden, ones])

    def _hidden(self, inputs: Floats) -> Floats:
        layer = self.weights[: -self.units - 1].reshape(-1, self.units)
        return (1 + np.tanh((inputs @ layer[:-1] + layer[-1]) / 2)) / 2  # the sigmoid, with no overflow


@dataclass(frozen=True)
class Training:
    """`gamma` is the number of weights that the data determine; early stopping has none."""

    network: Network
    steps: int
    gamma: float | None = None


def train_bayesian(network: Network, inputs: Floats, targets: Floats) -> Training:
    """Minimise `β·Σe² + α·Σw²`, with α and β estimated again after each step (Foresee and Hagan, 1997).

    Only their ratio matters to a step, so it alone is kept: `decay` is α / β.
    """
    descent = _LevenbergMarquardt(network, inputs, targets)
    size = len(network.weights)
    decay, gamma = FIRST_DECAY, float(size)
    while descent.step(decay) > MIN_GAIN and descent.steps < MAX_STEPS:
        inverse_hessian = np.linalg.inv(descent.curvature + decay * np.eye(size))
        gamma = size - decay * float(np.trace(inverse_hessian))
        alpha = gamma / (2 * np.sum(descent.network.weights**2) + TINY)
        beta = max(len(targets) - gamma, 1) / (2 * np.sum(descent.errors**2) + TINY)
        decay = max(float(alpha / beta), MIN_DECAY)
    return Training(descent.network, descent.steps, gamma)


def train_with_early_stopping(
    network: Network, inputs: Floats, targets: Floats, generator: np.random.Generator
) -> Training:
    """Minimise `Σe²`, and keep the weights that did best on a random share of rows held out."""
    held_count = round(VALIDATION_SHARE * len(targets))
    held, kept = np.split(generator.permutation(len(targets)), [held_count])
    descent = _LevenbergMarquardt(network, inputs[kept], targets[kept])
    best, least_error = Training(network, 0), np.inf
    while descent.steps < min(best.steps + PATIENCE, MAX_STEPS) and descent.step(0.0) > 0:
        error = np.sum((descent.network(inputs[held]) - targets[held]) ** 2)
        if error < least_error:
            best, least_error = Training(descent.network, descent.steps), error
    return best


class _LevenbergMarquardt:
    """Steps on `Σe² + decay·Σw²`. `errors` and `curvature` (JᵀJ) are the network's."""

    def __init__(self, network: Network, inputs: Floats, targets: Floats) -> None:
        self._inputs, self._targets = inputs, targets
        self._damping = FIRST_DAMPING
        self.steps = 0
        self._move_to(network)

    def step(self, decay: float) -> float:
        """Returns the share by which the objective fell: 0 if no step lowers it."""
        weights = self.network.weights
        before = self._objective(self.network, decay)
        while self._damping < MAX_DAMPING:
            damped = self.curvature + (decay + self._damping) * np.eye(len(weights))
            change = np.linalg.solve(damped, self._gradient + decay * weights)
            trial = Network(weights - change, self.network.units)
            after = self._objective(trial, decay)
            if after < before:
                self._damping = max(self._damping / 10, TINY)
                self.steps += 1
                self._move_to(trial)
                return 1 - after / before
            self._damping *= 10
        return 0.0

    def _objective(self, network: Network, decay: float) -> float:
        errors = network(self._inputs) - self._targets
        return float(np.sum(errors**2) + decay * np.sum(network.weights**2))

    def _move_to(self, network: Network) -> None:
        jacobian = network.jacobian(self._inputs)
        self.network = network
        self.errors = network(self._inputs) - self._targets
        self.curvature = jacobian.T @ jacobian
        self._gradient = jacobian.T @ self.errors
