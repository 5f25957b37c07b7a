"""The weight submodel (eq. 7), W = c L^d exp(e).

On the log scale it is a linear mixed model with conjugate priors. So it is Gibbs sampled from each section's sums of
squares, in less time than compiling it would take.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from instream_gen.fit.abundance import priors
from instream_gen.fit.bayes.posterior import Variable
from instream_gen.fit.bayes.settings import Sampling

LEAST_WEIGHED = 3
Array = NDArray[np.float64]
_LOG_REFERENCE = np.log(priors.REFERENCE_LENGTH_MM)


@dataclass(frozen=True, eq=False)
class WeightDraws:
    """`line` (chain, draw, section, 2) holds the log weight at the reference length, and the exponent.

    `stream_line` lacks the section axis. `sd` (chain, draw, section) is that of the residuals of log weight.
    """

    vary: tuple[str, ...]
    stream_line: Array
    line: Array
    sd: Array
    section_sds: dict[str, Array]

    def log_median(self, section: int, lengths: Array) -> Array:
        """The log of the median weight in g (draw, length), with the chains end to end."""
        return self.line[:, :, section].reshape(-1, 2) @ _design(lengths).T

    def variables(self) -> dict[str, Variable]:
        def coefficient(line: Array) -> Array:
            return 1e6 * np.exp(line[..., 0] - line[..., 1] * _LOG_REFERENCE)

        found = {
            "stream_weight_coefficient": Variable("weight_coefficient", (), coefficient(self.stream_line)),
            "stream_weight_exponent": Variable("weight_exponent", (), self.stream_line[..., 1]),
        }
        if "coefficient" in self.vary:
            found["weight_coefficient"] = Variable("weight_coefficient", ("section",), coefficient(self.line))
        if "exponent" in self.vary:
            found["weight_exponent"] = Variable("weight_exponent", ("section",), self.line[..., 1])
        if "variance" in self.vary:
            found["weight_residual_sd"] = Variable("weight_residual_sd", ("section",), self.sd)
        else:
            found["stream_weight_residual_sd"] = Variable("weight_residual_sd", (), self.sd[..., 0])
        for name, values in self.section_sds.items():
            found[f"section_sd_weight_{name}"] = Variable(f"section_sd_weight_{name}", (), values)
        return found

    def log_likelihood(self, fish: pd.DataFrame) -> Iterator[tuple[Array, Array]]:
        """Of the weighed fish's weights, a few at a time: at every draw, and at the posterior mean."""
        for section, group in weighed(fish).groupby("visit"):
            sd = self.sd[:, :, section].reshape(-1, 1)
            for first in range(0, len(group), 500):
                lengths, weights = group[["length_mm", "weight_g"]].to_numpy(float)[first : first + 500].T
                median = self.log_median(section, lengths)
                yield _lognormal(weights, median, sd), _lognormal(weights, median.mean(axis=0), sd.mean())


def weighed(fish: pd.DataFrame) -> pd.DataFrame:
    return fish[(fish["length_mm"] > 0) & (fish["weight_g"] > 0)]


def sample_weights(
    fish: pd.DataFrame, sections: int, vary: tuple[str, ...], prior_name: str, sampling: Sampling
) -> WeightDraws:
    gibbs = _Gibbs(weighed(fish), sections, vary, prior_name == "paper", sampling)
    steps = (gibbs.step() for _ in range(sampling.warmup + sampling.draws * sampling.thinning))
    kept = list(islice(steps, sampling.warmup, None, sampling.thinning))
    stream_line, line, precision, effect_precision = (np.stack(values, axis=1) for values in zip(*kept, strict=True))
    section_sds = {name: effect_precision[..., index] ** -0.5 for index, name in enumerate(gibbs.effects)}
    return WeightDraws(vary, stream_line, line, precision**-0.5, section_sds)


def _design(lengths: Array) -> Array:
    return np.stack([np.ones(len(lengths)), np.log(lengths) - _LOG_REFERENCE], axis=1)


def _lognormal(value: Array, log_median: Array, sd: Array) -> Array:
    return -(((np.log(value) - log_median) / sd) ** 2) / 2 - np.log(value * sd * np.sqrt(2 * np.pi))


class _Gibbs:
    """All chains at once. The lines are drawn jointly given the precisions, then the precisions given the lines."""

    def __init__(self, fish: pd.DataFrame, sections: int, vary: tuple[str, ...], vague: bool, sampling: Sampling):
        self.rng = sampling.stream("weights")
        columns = np.column_stack(
            [_design(fish["length_mm"].to_numpy(float)), np.log(fish["weight_g"].to_numpy(float))]
        )
        sums = np.zeros((sections, 3, 3))
        np.add.at(sums, fish["visit"].to_numpy(int), columns[:, :, None] * columns[:, None, :])
        self.xx, self.xy, self.yy, self.count = sums[:, :2, :2], sums[:, :2, 2:], sums[:, 2, 2], sums[:, 0, 0]
        self.sampled = self.count > 0

        # How each effect moves a section's line. With c shared, lines turn about 1 mm and not the reference length.
        turn = 0.0 if "coefficient" in vary else _LOG_REFERENCE
        moves = {"coefficient": (1.0, 0.0), "exponent": (turn, 1.0)}
        gammas = {
            "coefficient": priors.CONDITION_PRECISION,
            "exponent": priors.EXPONENT_PRECISION if "coefficient" in vary else priors.LONE_EXPONENT_PRECISION,
        }
        self.effects = [name for name in moves if name in vary]
        self.moves = np.array([moves[name] for name in self.effects]).reshape(-1, 2).T
        flat = (priors.VAGUE, priors.VAGUE)
        self.effect_prior = np.array([flat if vague else gammas[name] for name in self.effects]).reshape(-1, 2).T
        self.residual_prior = flat if vague else priors.RESIDUAL_PRECISION
        means, sds = np.array([priors.LOG_REFERENCE_WEIGHT, priors.WEIGHT_EXPONENT]).T
        self.line_precision = np.diag([priors.VAGUE] * 2 if vague else sds**-2)
        self.line_pull = self.line_precision @ means[:, None]
        self.own_variance = "variance" in vary

        self.precision = np.exp(self.rng.uniform(2, 7, (sampling.chains, 1))) * np.ones(sections)
        self.effect_precision = np.exp(self.rng.uniform(3, 9, (sampling.chains, len(self.effects))))

    def step(self) -> tuple[Array, Array, Array, Array]:
        xx, xy = (self.precision[..., None, None] * sums for sums in (self.xx, self.xy))
        cross, pull = self.moves.T @ xx, self.moves.T @ xy
        # The stream's line is drawn with the section effects integrated out, or the two would hold each other still.
        covariance = np.linalg.inv(
            cross @ self.moves + self.effect_precision[:, None, None] * np.eye(len(self.effects))
        )
        absorbed = cross.mT @ covariance
        stream_covariance = np.linalg.inv(self.line_precision + (xx - absorbed @ cross).sum(axis=1))
        stream = self._normal(stream_covariance, self.line_pull + (xy - absorbed @ pull).sum(axis=1))

        effects = self._normal(covariance, pull - cross @ stream[:, None])[..., 0]
        # Sections without weights say nothing of the precisions: leave them out, and draw them afresh afterwards.
        shape, rate = self.effect_prior
        squares = (effects[:, self.sampled] ** 2).sum(axis=1)
        self.effect_precision = self.rng.gamma(shape + self.sampled.sum() / 2, 1 / (rate + squares / 2))
        fresh = self.rng.standard_normal(effects.shape) / np.sqrt(self.effect_precision[:, None])
        line = stream.mT + np.where(self.sampled[:, None], effects, fresh) @ self.moves.T

        self.precision = self._residual_precision(line)
        return stream[..., 0], line, self.precision, self.effect_precision

    def _normal(self, covariance: Array, pull: Array) -> Array:
        return covariance @ pull + np.linalg.cholesky(covariance) @ self.rng.standard_normal(pull.shape)

    def _residual_precision(self, line: Array) -> Array:
        squares = np.maximum(self.yy + (line[..., None, :] @ (self.xx @ line[..., None] - 2 * self.xy))[..., 0, 0], 0)
        if not self.own_variance:
            shape, rate = self.residual_prior
            shared = self.rng.gamma(shape + self.count.sum() / 2, 1 / (rate + squares.sum(axis=1, keepdims=True) / 2))
            return shared * np.ones_like(squares)
        shape, (rate_shape, rate_rate) = priors.SECTION_PRECISION_SHAPE, priors.SECTION_PRECISION_RATE
        total = self.precision[:, self.sampled].sum(axis=1, keepdims=True)
        rates = self.rng.gamma(rate_shape + shape * self.sampled.sum(), 1 / (rate_rate + total))
        return self.rng.gamma(shape + self.count / 2, 1 / (rates + squares / 2))
