"""Small neural networks. Written in NumPy, as scikit-learn's have no absolute loss."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from pydantic import Field, PositiveInt

from vispera.core.arrays import Floats
from vispera.prices.models.pooled import PooledModel

BATCH = 256
NOISE_ROWS = 16 * BATCH  # drawn once: each step takes a stretch of them, which is faster than drawing anew
HUBER_WIDTH = 0.05  # in mean absolute deviations of the target: nearly an absolute loss
STANDARDISING_ROWS = 365 * 24  # inputs are standardised on the last year
MAX_INPUT = 4  # standard deviations
MIN_SPREAD = 1e-4  # an input that varies less is constant, and is ignored

# AdamW (Loshchilov and Hutter, 2019)
LEARNING_RATE = 4e-3
WEIGHT_DECAY = 0.3
WARM_UP_STEPS = 50
MEAN_RATE = 0.1  # 1 - β1
SQUARE_RATE = 0.01  # 1 - β2
MIN_SQUARE = 1e-20  # keeps away denormal numbers, which are slow
EPSILON = 1e-7


@dataclass(frozen=True)
class ReluNetwork:
    """ReLU layers on inputs standardised by `centre` and `spread`; `arrays` alternate weight and bias."""

    centre: np.ndarray
    spread: np.ndarray
    arrays: list[np.ndarray]

    def predict(self, rows: np.ndarray) -> np.ndarray:
        return self.activations(self.standardise(rows))[-1][:, 0]

    def standardise(self, rows: np.ndarray) -> np.ndarray:
        scaled = np.clip((rows - self.centre) / self.spread, -MAX_INPUT, MAX_INPUT)
        scaled[np.isnan(scaled)] = 0
        return scaled

    def activations(self, inputs: np.ndarray) -> list[np.ndarray]:
        layers = [inputs]
        for weights, bias in zip(self.arrays[:-2:2], self.arrays[1:-2:2], strict=True):
            layers.append(np.maximum(layers[-1] @ weights + bias, 0))
        return [*layers, layers[-1] @ self.arrays[-2] + self.arrays[-1]]

    def gradients(self, inputs: np.ndarray, targets: np.ndarray) -> list[np.ndarray]:
        """Of the mean Huber loss, in the order of `arrays`."""
        *layers, output = self.activations(inputs)
        slope = np.clip((output - targets) / HUBER_WIDTH, -1, 1) / len(inputs)
        gradients: list[np.ndarray] = []
        for depth in reversed(range(len(layers))):
            gradients = [layers[depth].T @ slope, slope.sum(axis=0), *gradients]
            if depth:
                slope = (slope @ self.arrays[2 * depth].T) * (layers[depth] > 0)
        return gradients


class Mlp(PooledModel):
    """Trained by AdamW for `steps` batches, with Gaussian `noise` on the inputs against overfitting."""

    name = "mlp"

    refit_days: int = Field(default=7, ge=1, le=366)
    hidden: tuple[PositiveInt, ...] = (96, 48)
    steps: int = Field(default=1000, ge=1)
    noise: float = Field(default=0.6, ge=0)

    def learn(
        self, rows: np.ndarray, targets: Floats, weights: Floats, random: np.random.Generator
    ) -> ReluNetwork:
        network = self._untrained(rows[-STANDARDISING_ROWS:], random)
        inputs = network.standardise(rows)
        outputs = targets.astype(np.float32)[:, None]
        noise = self.noise * random.standard_normal((NOISE_ROWS, rows.shape[1]), np.float32)
        moments = [(np.zeros_like(array), np.zeros_like(array)) for array in network.arrays]
        batches = random.choice(len(rows), (self.steps, BATCH), p=weights / weights.sum())
        for step, batch in enumerate(batches, 1):
            offset = random.integers(len(noise) - BATCH)
            gradients = network.gradients(inputs[batch] + noise[offset : offset + BATCH], outputs[batch])
            warm_up = min(step / WARM_UP_STEPS, 1)
            remaining = 1 - (step - 1) / self.steps
            rate = LEARNING_RATE * warm_up * remaining
            bias_correction = (1 - (1 - SQUARE_RATE) ** step) ** 0.5
            for array, gradient, (mean, square) in zip(network.arrays, gradients, moments, strict=True):
                mean += MEAN_RATE * (gradient - mean)
                square += SQUARE_RATE * (gradient**2 + MIN_SQUARE - square)
                if array.ndim == 2:  # weights decay, and biases do not
                    array *= 1 - rate * WEIGHT_DECAY
                array -= rate * bias_correction * mean / (np.sqrt(square) + EPSILON)
        return network

    def _untrained(self, recent: np.ndarray, random: np.random.Generator) -> ReluNetwork:
        known = np.ma.masked_invalid(recent)
        spread = known.std(axis=0).filled(0)
        arrays = []
        for inputs, units in pairwise([recent.shape[1], *self.hidden, 1]):
            arrays += [
                random.standard_normal((inputs, units), np.float32) / inputs**0.5,
                np.zeros(units, np.float32),
            ]
        centre = known.mean(axis=0).filled(0).astype(np.float32)
        return ReluNetwork(centre, np.where(spread > MIN_SPREAD, spread, np.inf).astype(np.float32), arrays)
