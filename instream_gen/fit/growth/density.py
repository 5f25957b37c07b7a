"""The exact posterior density in JAX, in coordinates where it is close to a standard normal.

A fish's effects are tied to the model's parameters, tightly if it was often caught, and no diagonal mass matrix
undoes that. So each fish's coordinates measure from the normal that a linear curve would give it. This changes the
variables, with the Jacobian, and not the model.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from instream_gen.fit.growth.curves import length_and_slopes, length_at
from instream_gen.fit.growth.likelihood import LOG_ERROR, SDS


class Inputs(NamedTuple):
    """The point is `centre` plus `root` times its coordinates. `offsets` (fish, 3) are effects to linearise at."""

    fish: Any
    ages: Any
    lengths: Any
    matrices: tuple[Any, ...]
    offsets: Any
    centre: Any
    root: Any
    softness: Any
    prior_means: Any
    prior_sds: Any


@dataclass(frozen=True)
class LogPosterior:
    curve: str

    def __call__(self, position: Any, inputs: Inputs) -> Any:
        point, parameters, effects, log_jacobian = self.locate(position, inputs)
        residuals = inputs.lengths - length_at(self.curve, parameters[inputs.fish], inputs.ages, jnp)
        natural = point.at[LOG_ERROR].set(jnp.exp(point[LOG_ERROR]))
        squares = (
            jnp.sum((residuals / natural[LOG_ERROR]) ** 2)
            + jnp.sum(effects**2)
            + jnp.sum(((natural - inputs.prior_means) / inputs.prior_sds) ** 2)
        )
        return log_jacobian - squares / 2 - (len(residuals) - 1) * point[LOG_ERROR]

    def locate(self, position: Any, inputs: Inputs) -> tuple[Any, Any, Any, Any]:
        """The point, each fish's parameters, its standardised effects, and the log Jacobian."""
        size = len(inputs.centre)
        point = inputs.centre + inputs.root @ position[:size]
        # Softplus is linear where the data fix a standard deviation, and keeps it positive where they do not.
        raw = point[SDS] / inputs.softness
        point = point.at[SDS].set(inputs.softness * jax.nn.softplus(raw))
        means, start = [], 0
        for matrix in inputs.matrices:
            means.append(matrix @ point[start : start + matrix.shape[1]])
            start += matrix.shape[1]
        centres = jnp.stack(means, axis=-1)
        effects, log_scale = self._effects(position[size:].reshape(3, -1), centres, point, inputs)
        return point, centres + point[SDS] * effects, effects, log_scale + jnp.sum(jax.nn.log_sigmoid(raw))

    def _effects(self, z: Any, centres: Any, point: Any, inputs: Inputs) -> tuple[Any, Any]:
        offsets, error = inputs.offsets[inputs.fish], jnp.exp(point[LOG_ERROR])
        slopes = length_and_slopes(self.curve, centres[inputs.fish] + offsets, inputs.ages, jnp)
        target = (inputs.lengths - slopes[0] + sum(s * offsets[:, i] for i, s in enumerate(slopes))) / error
        a, b, c = (s * sd / error for s, sd in zip(slopes, point[SDS], strict=True))
        products = jnp.stack([a * a, a * b, a * c, b * b, b * c, c * c, a * target, b * target, c * target], axis=-1)
        aa, ab, ac, bb, bc, cc, at, bt, ct = jax.ops.segment_sum(products, inputs.fish, len(centres), True).T

        # A Cholesky factor of each 3 x 3 precision, and the two triangular solves. LAPACK's are far slower.
        l11 = jnp.sqrt(1 + aa)
        l21, l31 = ab / l11, ac / l11
        l22 = jnp.sqrt(1 + bb - l21**2)
        l32 = (bc - l31 * l21) / l22
        l33 = jnp.sqrt(1 + cc - l31**2 - l32**2)
        y1 = at / l11
        y2 = (bt - l21 * y1) / l22
        u3 = ((ct - l31 * y1 - l32 * y2) / l33 + z[2]) / l33
        u2 = (y2 + z[1] - l32 * u3) / l22
        u1 = (y1 + z[0] - l21 * u2 - l31 * u3) / l11
        return jnp.stack([u1, u2, u3], axis=-1), -jnp.sum(jnp.log(l11 * l22 * l33))
