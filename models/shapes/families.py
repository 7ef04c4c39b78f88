"""The shape-invariant model: a segment, such as a day of hours, is one shape under a transformation of its own.

x = f(z, a) + noise. A family f splits a segment x into its shape z = u(x) and its parameters a = v(x), and two
segments that f can turn into each other have the same shape. Fadeev, "Selection of hierarchical models in
autoregressive forecasting".
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np


class Family(Protocol):
    """Segments and shapes are segments x positions; parameters are segments x parameters."""

    def admits(self, segments: np.ndarray) -> bool:
        """Whether the family can describe these segments."""

    def split(self, segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The shapes u(x) and the parameters v(x)."""

    def join(self, shapes: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        """The segments f(z, a)."""


@dataclass(frozen=True)
class Polynomial:
    """x(j) = z(j) + a polynomial in j, by least squares. Degree 0 is a shift."""

    degree: int

    def admits(self, segments: np.ndarray) -> bool:
        return segments.shape[1] > 2 * self.degree + 1

    def split(self, segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        basis = self._basis(segments.shape[1])
        parameters = segments @ np.linalg.pinv(basis).T
        return segments - parameters @ basis.T, parameters

    def join(self, shapes: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        return shapes + parameters @ self._basis(shapes.shape[1]).T

    def _basis(self, length: int) -> np.ndarray:
        # Legendre's polynomials span the same space as the powers of j, and stay well conditioned.
        return np.polynomial.legendre.legvander(np.linspace(-1, 1, length), self.degree)


class Scale:
    """x(j) = a z(j), where z has mean 1."""

    def admits(self, segments: np.ndarray) -> bool:
        return bool((segments >= 0).all() and segments.any(axis=1).all())

    def split(self, segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        level = segments.mean(axis=1, keepdims=True)
        return segments / level, level

    def join(self, shapes: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        return shapes * parameters


class Power:
    """x(j) = a0 z(j)^a1, where log z has mean 0 and variance 1. Shapes are kept as log z, and a0 as its log."""

    def admits(self, segments: np.ndarray) -> bool:
        return segments.shape[1] > 2 and bool((segments > 0).all())

    def split(self, segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        logs = np.log(segments)
        centre = logs.mean(axis=1, keepdims=True)
        deviation = logs.std(axis=1, keepdims=True)
        return (logs - centre) / np.where(deviation > 1e-12, deviation, np.inf), np.hstack([centre, deviation])

    def join(self, shapes: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        return np.exp(parameters[:, :1] + parameters[:, 1:] * shapes)


FAMILIES: dict[str, Family] = {
    "shift": Polynomial(0),
    "linear": Polynomial(1),
    "quadratic": Polynomial(2),
    "quintic": Polynomial(5),
    "scale": Scale(),
    "power": Power(),
}


def mean_shape(shapes: np.ndarray) -> np.ndarray:
    """The estimate of a common shape as the mean of u(x)."""
    return shapes.mean(axis=0)


def medoid_shape(shapes: np.ndarray) -> np.ndarray:
    """The observed shape with the least sum of squared distances to the others, which is the nearest to their mean."""
    return shapes[np.argmin(np.linalg.norm(shapes - mean_shape(shapes), axis=1))]
