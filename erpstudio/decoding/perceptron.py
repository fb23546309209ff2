"""A network of one hidden layer, in NumPy. Its activation is fixed, or is itself a small trained network."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import softmax

from erpstudio.processing.signal import Array

Activation = Literal["relu", "tanh"]
Weights = dict[str, Array]
"""``hidden`` and ``output`` with their biases; for a trained activation, ``alpha``, ``gamma``, ``beta``, ``beta0``."""

_PENALISED = ("hidden", "output")
_ADAM_BETA_1, _ADAM_BETA_2 = 0.9, 0.999  # the moments' decay in each step, as in scikit-learn's MLPClassifier
_EPSILON = 1e-7  # keeps logarithms and Adam's denominator finite

# Judgements, which trade the time of a fit against how closely it follows the loss.
_BATCH_SIZE = 128  # rows in each step of training
_CHECK_EVERY = 25  # steps between evaluations of the validation loss
_PATIENCE = 8  # evaluations without improvement before training stops


@dataclass(frozen=True)
class Examples:
    """Rows to learn from, or to check against."""

    inputs: Array
    targets: Array
    """The index of each row's class."""
    weights: Array

    def take(self, rows: Array) -> "Examples":
        """Return some rows."""
        return Examples(self.inputs[rows], self.targets[rows], self.weights[rows])


def cross_entropy(probabilities: Array, examples: Examples) -> float:
    """Return the weighted mean of minus the logarithm of each true class's probability."""
    true = probabilities[np.arange(len(probabilities)), examples.targets]
    return float(-examples.weights @ np.log(np.maximum(true, _EPSILON)) / examples.weights.sum())


@dataclass(frozen=True)
class Perceptron:
    """A network's design. What it learns is kept apart, in `Weights`."""

    n_hidden: int
    activation: Activation = "relu"
    n_activation_units: int = 0
    """Above zero, the layer shares the trained activation f(a) = β₀ + Σⱼ βⱼ g(αⱼ a + γⱼ), g being `activation`."""
    loss: Literal["squared", "cross-entropy"] = "cross-entropy"
    dropout: float = 0.0
    l2: float = 0.0

    def initial_weights(self, n_inputs: int, n_classes: int, rng: np.random.Generator) -> Weights:
        """Return Glorot-uniform weights and zero biases."""

        def glorot(n_in: int, n_out: int) -> Array:
            return rng.uniform(-1, 1, (n_in, n_out)) * np.sqrt(6 / (n_in + n_out))

        weights = {
            "hidden": glorot(n_inputs, self.n_hidden),
            "hidden_bias": np.zeros(self.n_hidden),
            "output": glorot(self.n_hidden, n_classes),
            "output_bias": np.zeros(n_classes),
        }
        if units := self.n_activation_units:
            # Units that agree in sign, so that f starts as a smoothed g and not as a sum that cancels.
            weights["alpha"], weights["gamma"] = rng.uniform(0.5, 1.5, units), np.linspace(-0.5, 0.5, units)
            weights["beta"], weights["beta0"] = np.full(units, 1 / units), np.zeros(1)
        return {name: values.astype(np.float32) for name, values in weights.items()}

    def _fixed(self, values: Array) -> Array:
        return np.maximum(values, 0) if self.activation == "relu" else np.tanh(values)

    def _activate(self, weights: Weights, sums: Array) -> tuple[Array, Array]:
        """Return the layer's output, and that of the fixed function g within it."""
        if not self.n_activation_units:
            return (fixed := self._fixed(sums)), fixed
        fixed = self._fixed(weights["alpha"][:, None, None] * sums + weights["gamma"][:, None, None])
        return weights["beta0"] + np.tensordot(weights["beta"], fixed, axes=1), fixed

    def _output(self, weights: Weights, sums: Array) -> Array:
        return softmax(self._activate(weights, sums)[0] @ weights["output"] + weights["output_bias"], axis=1)

    def probabilities(self, weights: Weights, inputs: Array) -> Array:
        """Return (n_rows, n_classes)."""
        return self._output(weights, inputs @ weights["hidden"] + weights["hidden_bias"])

    def _loss(self, probabilities: Array, examples: Examples) -> tuple[float, Array]:
        """Return the loss, and its gradient with respect to the output layer's sums."""
        shares = (examples.weights / examples.weights.sum()).astype(probabilities.dtype)[:, None]
        residuals = probabilities - (examples.targets[:, None] == np.arange(probabilities.shape[1]))
        if self.loss == "cross-entropy":
            return cross_entropy(probabilities, examples), shares * residuals
        slopes = probabilities * (residuals - (residuals * probabilities).sum(axis=1, keepdims=True))
        return float((shares * residuals**2).sum() / 2), shares * slopes

    def gradients(
        self, weights: Weights, examples: Examples, dropout_mask: Array | float = 1.0
    ) -> tuple[float, Weights]:
        """Return the penalised loss and its gradients. `dropout_mask` scales each hidden unit's output."""
        sums = examples.inputs @ weights["hidden"] + weights["hidden_bias"]
        hidden, fixed = self._activate(weights, sums)
        hidden = hidden * dropout_mask
        loss, at_output = self._loss(softmax(hidden @ weights["output"] + weights["output_bias"], axis=1), examples)
        gradients = {"output": hidden.T @ at_output, "output_bias": at_output.sum(axis=0)}
        at_hidden = (at_output @ weights["output"].T) * dropout_mask
        at_sums = at_hidden * (fixed > 0 if self.activation == "relu" else 1 - fixed**2)
        if self.n_activation_units:
            at_units = weights["beta"][:, None, None] * at_sums
            gradients["beta0"], gradients["beta"] = at_hidden.sum().reshape(1), np.tensordot(fixed, at_hidden)
            gradients["gamma"], gradients["alpha"] = at_units.sum(axis=(1, 2)), np.tensordot(at_units, sums)
            at_sums = np.tensordot(weights["alpha"], at_units, axes=1)
        gradients["hidden"], gradients["hidden_bias"] = examples.inputs.T @ at_sums, at_sums.sum(axis=0)
        for name in _PENALISED:
            loss += self.l2 * float(np.vdot(weights[name], weights[name]))
            gradients[name] += 2 * self.l2 * weights[name]
        return loss, gradients

    def train(
        self, training: Examples, validation: Examples, learning_rate: float, steps: int, rng: np.random.Generator
    ) -> Weights:
        """Descend with Adam. Given validation rows, stop once their loss stops falling, and return the best weights."""
        weights = self.initial_weights(training.inputs.shape[1], int(training.targets.max()) + 1, rng)
        means, squares = ({name: np.zeros_like(values) for name, values in weights.items()} for _ in range(2))
        best, best_loss, best_step = weights, np.inf, 0
        n_rows = len(training.targets)
        for step in range(1, steps + 1):
            batch = training.take(rng.integers(n_rows, size=_BATCH_SIZE)) if n_rows > _BATCH_SIZE else training
            dropout_mask: Array | float = 1.0
            if self.dropout:
                draws = rng.random((len(batch.targets), self.n_hidden), dtype=np.float32)
                dropout_mask = (draws >= self.dropout) / np.float32(1 - self.dropout)
            rate = learning_rate * (1 - _ADAM_BETA_2**step) ** 0.5 / (1 - _ADAM_BETA_1**step)
            for name, gradient in self.gradients(weights, batch, dropout_mask)[1].items():
                means[name] += (1 - _ADAM_BETA_1) * (gradient - means[name])
                squares[name] += (1 - _ADAM_BETA_2) * (gradient**2 - squares[name])
                weights[name] -= rate * means[name] / (np.sqrt(squares[name]) + _EPSILON)
            if len(validation.targets) and step % _CHECK_EVERY == 0:
                loss = self._loss(self.probabilities(weights, validation.inputs), validation)[0]
                if loss < best_loss:
                    best, best_loss, best_step = {name: values.copy() for name, values in weights.items()}, loss, step
                elif step - best_step >= _PATIENCE * _CHECK_EVERY:
                    break
        return best

    def permutation_importance(self, weights: Weights, examples: Examples, rng: np.random.Generator) -> Array:
        """Return the rise in cross-entropy when each input in turn is shuffled over the rows."""
        sums = examples.inputs @ weights["hidden"] + weights["hidden_bias"]
        changes = examples.inputs[rng.permutation(len(sums))] - examples.inputs
        shuffled = [
            cross_entropy(self._output(weights, sums + np.outer(change, row)), examples)
            for change, row in zip(changes.T, weights["hidden"], strict=True)
        ]
        return np.array(shuffled) - cross_entropy(self._output(weights, sums), examples)
