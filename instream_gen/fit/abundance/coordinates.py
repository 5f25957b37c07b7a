"""From the sampler's coordinates to the model's parameters.

A section effect samples well centred when its data are strong, and non-centred when they are weak. Here each is
measured from where a rough estimate and its hierarchical prior together would put it, in units of their joint
uncertainty, which does well in both cases. The rough estimates change the sampler's speed, never the posterior.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import helmert
from scipy.special import logit

from instream_gen.fit.abundance import priors
from instream_gen.fit.abundance.alternatives import ModelChoice
from instream_gen.fit.abundance.binning import BinnedCatches
from instream_gen.fit.abundance.equations import Backend, capture_chances, class_shares
from instream_gen.fit.abundance.start import rough_mixture

_TRUST = 0.5  # overlapping components hold less information than their numbers of fish suggest
_LEVEL_STEP, _SLOPE_STEP = 0.3, 3.0  # rough posterior SDs, which put every coordinate on a like scale


class Guide(NamedTuple):
    """Rough estimates of an effect and their precisions (section, component)."""

    estimate: Any
    precision: Any


class Inputs(NamedTuple):
    """Everything that differs between data sets of one shape. `counts` has the axes (section, pass, class)."""

    counts: Any
    unmeasured: Any
    observed: Any
    areas: Any
    edges: Any
    limits: Any
    log_spread_means: Any
    proportion: Guide
    centre: Guide
    spread: Guide


class Effect(NamedTuple):
    """On the scale where it is normal. `stream` (..., 1, component) and `section` (..., section or 1, component)."""

    stream: Any
    section: Any


class Point(NamedTuple):
    """`log_terms` adds up the section effects' log densities and the log Jacobian of the change of coordinates."""

    effects: dict[str, Effect]
    log_section_sds: dict[str, Any]
    log_residual: Any
    expected: Any
    log_terms: Any


def prepare(data: BinnedCatches, choice: ModelChoice, limits: NDArray[np.float64]) -> Inputs:
    fish, centre, spread = rough_mixture(data, limits, choice.vary)
    place = (centre - limits[:-1]) / np.diff(limits)
    contrasts = helmert(choice.components)
    return Inputs(
        counts=np.ascontiguousarray(data.counts.swapaxes(1, 2)),
        unmeasured=data.unmeasured,
        observed=data.observed.astype(float),
        areas=data.working_areas,
        edges=data.edges,
        limits=limits,
        log_spread_means=priors.log_spread_means(limits),
        proportion=Guide(np.log(fish) @ contrasts.T, _TRUST / (1 / fish @ contrasts.T**2)),
        centre=Guide(logit(place), _TRUST * fish * (np.diff(limits) * place * (1 - place) / spread) ** 2),
        spread=Guide(np.log(spread), _TRUST * 2 * fish),
    )


def layout(choice: ModelChoice, sections: int) -> dict[str, slice]:
    """Where each block of coordinates lies in the sampler's vector."""
    q = choice.components
    widths = {"intensity": 1, "proportion": q - 1, "centre": q, "spread": q, "intercept": 1}
    widths |= {"slope": int(choice.length_effect), "residual": int(choice.residual_variation)}
    for name in choice.vary:
        widths |= {f"{name} sd": 1, f"{name} sections": sections * widths[name]}
    ends = np.cumsum(list(widths.values())).tolist()
    return {name: slice(end - width, end) for (name, width), end in zip(widths.items(), ends, strict=True)}


def dimension(choice: ModelChoice, sections: int) -> int:
    return max(block.stop for block in layout(choice, sections).values())


def log_proportions(contrasts: Any, backend: Backend) -> Any:
    """Orthonormal contrasts, so that independent effects on them are independent effects on the log proportions."""
    xp = backend.numpy
    logs = (contrasts[..., None] * helmert(contrasts.shape[-1] + 1)).sum(axis=-2)
    return logs - xp.log(xp.exp(logs).sum(axis=-1, keepdims=True))


def natural(name: str, value: Any, limits: Any, backend: Backend) -> Any:
    """An effect in its own units."""
    if name == "proportion":
        return backend.numpy.exp(log_proportions(value, backend))
    if name == "centre":
        return limits[:-1] + (limits[1:] - limits[:-1]) * backend.special.expit(value)
    return backend.numpy.exp(value) if name in ("intensity", "spread") else value


def locate(position: Any, inputs: Inputs, choice: ModelChoice, backend: Backend) -> Point:
    """The parameters at `position` (..., coordinate), and the expected catch (..., section, pass, class)."""
    xp = backend.numpy
    sections, passes, _ = inputs.counts.shape
    reader = _Reader(position, choice, sections, xp)
    effects = {
        "proportion": reader.guided("proportion", inputs.proportion, (0.0, 1.0)),
        "centre": reader.guided("centre", inputs.centre, priors.LOGIT_CENTRE),
        "spread": reader.guided("spread", inputs.spread, (inputs.log_spread_means, priors.LOG_SPREAD_SD)),
        **reader.catchability(),
    }
    value = {name: natural(name, effect.section, inputs.limits, backend) for name, effect in effects.items()}
    log_residual = reader.block("residual") - 2 if choice.residual_variation else None
    residual = xp.zeros(1) if log_residual is None else xp.exp(log_residual[..., 0])

    shares = class_shares(choice.kernel, value["centre"], value["spread"], inputs.edges, backend)
    lengths = (value["proportion"][..., None] * shares).sum(axis=-2)
    midpoints = (inputs.edges[:-1] + inputs.edges[1:]) / 2
    chances = capture_chances(value["slope"][..., 0], value["intercept"][..., 0], residual, midpoints, passes, backend)
    per_intensity = lengths[..., None, :] * chances * inputs.areas[:, None, None]

    # The catch fixes intensity × catchability, so guiding by it straightens the ridge between the two.
    caught = (inputs.counts.sum(axis=(1, 2)) + inputs.unmeasured.sum(axis=1))[:, None] + 0.5
    exposure = (per_intensity.sum(axis=-1) * inputs.observed).sum(axis=-1, keepdims=True)
    guide = Guide(xp.log(caught / (exposure + 1e-100)), caught * (exposure > 0))
    effects["intensity"] = reader.guided("intensity", guide, priors.LOG_INTENSITY)
    expected = xp.exp(effects["intensity"].section)[..., None] * per_intensity
    return Point(effects, reader.log_sds, log_residual, expected, reader.log_terms)


class _Reader:
    """Takes effects from a position, and adds up their log densities and Jacobians."""

    def __init__(self, position: Any, choice: ModelChoice, sections: int, xp: Any) -> None:
        self.position, self.choice, self.sections, self.xp = position, choice, sections, xp
        self.layout = layout(choice, sections)
        self.log_sds = {
            name: np.log(priors.SECTION_SD_MEDIAN[name]) + priors.LOG_SECTION_SD_SD * self.block(f"{name} sd")
            for name in choice.vary
        }
        self.log_terms: Any = 0.0

    def block(self, name: str, rows: int = 1) -> Any:
        place = self.layout[name]
        return self.position[..., place].reshape(*self.position.shape[:-1], rows, (place.stop - place.start) // rows)

    def add(self, terms: Any) -> None:
        self.log_terms = self.log_terms + terms.sum(axis=(-2, -1))

    def guided(self, name: str, guide: Guide, prior: tuple[Any, float]) -> Effect:
        xp = self.xp
        sd = xp.exp(self.log_sds[name]) if name in self.log_sds else 0.0
        narrowing = 1 / (1 + sd**2 * guide.precision)
        weights = guide.precision * narrowing
        precision = weights.sum(axis=-2, keepdims=True) + prior[1] ** -2
        pulled = (weights * guide.estimate).sum(axis=-2, keepdims=True) + prior[0] * prior[1] ** -2
        stream = pulled / precision + self.block(name) / xp.sqrt(precision)
        self.add(-xp.log(precision) / 2)
        if name not in self.log_sds:
            return Effect(stream, stream)
        coordinates = self.block(f"{name} sections", self.sections)
        standard = sd * weights * (guide.estimate - stream) + xp.sqrt(narrowing) * coordinates
        self.add((xp.log(narrowing) - standard**2) / 2)
        return Effect(stream, stream + sd * standard)

    def catchability(self) -> dict[str, Effect]:
        """The data say little of one section's catchability, but much of their average at a middling length."""
        level = _LEVEL_STEP * self.block("intercept")
        slope = _SLOPE_STEP * self.block("slope") if self.choice.length_effect else self.xp.zeros_like(level)
        intercept = level - slope * priors.REFERENCE_LENGTH_MM / 1000
        return {"slope": self._about("slope", slope), "intercept": self._about("intercept", intercept)}

    def _about(self, name: str, average: Any) -> Effect:
        if name not in self.log_sds:
            return Effect(average, average)
        standard = self.block(f"{name} sections", self.sections)
        self.add(-(standard**2) / 2)
        offsets = self.xp.exp(self.log_sds[name]) * standard
        stream = average - offsets.mean(axis=-2, keepdims=True)
        return Effect(stream, stream + offsets)
