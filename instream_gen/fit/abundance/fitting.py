"""Fitting the model of Ruiz and Laplanche (2010)."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from instream_gen.errors import InputError
from instream_gen.fit.abundance import cautions
from instream_gen.fit.abundance.alternatives import (
    DEFAULT_WEIGHT_ALTERNATIVE,
    ModelChoice,
    check_name,
    choose_model,
    choose_weight_model,
)
from instream_gen.fit.abundance.binning import BinnedCatches, bin_catches
from instream_gen.fit.abundance.coordinates import Inputs, dimension, locate, natural, prepare
from instream_gen.fit.abundance.equations import NUMPY
from instream_gen.fit.abundance.priors import PRIORS
from instream_gen.fit.abundance.realised import population_variables, realise
from instream_gen.fit.abundance.result import AbundanceFit
from instream_gen.fit.abundance.screening import screen
from instream_gen.fit.abundance.sections import PARAMETERS, SectionDraws
from instream_gen.fit.abundance.start import check_limits, choose_limits
from instream_gen.fit.abundance.weights import LEAST_WEIGHED, sample_weights, weighed
from instream_gen.fit.bayes.convergence import diagnose
from instream_gen.fit.bayes.posterior import Posterior, Variable
from instream_gen.fit.bayes.settings import Sampling
from instream_gen.fit.catches import Catches
from instream_gen.fit.read_catches import read_catches

Source: TypeAlias = Catches | pd.DataFrame | str | PathLike[str]
MOST_SECTION_DRAWS = 4_000_000
MOST_CLASS_DRAWS = 50_000_000


def fit_abundance(
    catches: Source,
    *,
    alternative: int | None = None,
    kernel: str | None = None,
    components: int | None = None,
    length_effect: bool | None = None,
    residual_variation: bool | None = None,
    vary: Iterable[str] | None = None,
    weight_alternative: int = DEFAULT_WEIGHT_ALTERNATIVE,
    class_width: float = 10,
    max_length: float | None = None,
    limits: Sequence[float] | None = None,
    priors: str = "weak",
    chains: int = Sampling.chains,
    draws: int = Sampling.draws,
    warmup: int = Sampling.warmup,
    target_acceptance: float = Sampling.target_acceptance,
    seed: int = Sampling.seed,
    retry: bool = True,
    level: float = 0.95,
) -> AbundanceFit:
    """Estimate abundance and biomass at every visit from removal catches, lengths and any weights.

    `alternative` is one of the paper's 15 models, 1 by default, and the switches from `kernel` to `vary` change it.
    `vary` names what differs between visits: intensity, proportion, centre, spread, slope, intercept.
    `limits` are the upper limits of the components' centres, and `max_length` is the end of the length classes, in mm.
    Both come from the data by default; with both given, nothing in the model or its priors depends on the catch.
    `priors` is "weak" or "paper". `draws` and `warmup` are for each chain. With `retry`, chains that fall just short of
    converging are run again at five times the length.
    """
    sampling = Sampling(chains, draws, warmup, seed, target_acceptance)
    check_name("priors", priors, PRIORS)
    if not 0 < level < 1:
        raise InputError(f"level: {level} is not between 0 and 1. Give 0.95 for 95% intervals.")
    if components is None and alternative is None and limits is not None:
        components = len(limits)
    choice = choose_model(
        alternative,
        kernel=kernel,
        components=components,
        length_effect=length_effect,
        residual_variation=residual_variation,
        vary=vary,
    )
    catches = as_catches(catches)
    data = bin_catches(catches, class_width, max_length)
    sections = len(data.visits)
    _check_memory(data, chains * draws)
    choice = choice.for_sections(sections)
    choose_weight_model(weight_alternative, sections)
    bounds = choose_limits(data, choice.components) if limits is None else check_limits(limits, choice.components)

    attempt = partial(_fit, catches, data, choice, bounds, weight_alternative, priors, level)
    first = attempt(sampling)
    if not retry or (longer := first.diagnostics.second_try(sampling)) is None:
        return first
    second = attempt(longer)
    return replace(second, sampling_seconds=first.sampling_seconds + second.sampling_seconds)


def _fit(
    catches: Catches,
    data: BinnedCatches,
    choice: ModelChoice,
    bounds: NDArray[np.float64],
    weight_alternative: int,
    priors: str,
    level: float,
    sampling: Sampling,
) -> AbundanceFit:
    sections, chains, draws = len(data.visits), sampling.chains, sampling.draws
    weight_effects = choose_weight_model(weight_alternative, sections)
    posterior, seconds = _sample_catches(data, choice, bounds, priors, sampling)
    has_weights = len(weighed(data.fish)) >= LEAST_WEIGHED
    weights = sample_weights(data.fish, sections, weight_effects, priors, sampling) if has_weights else None

    realised, excess = [], np.zeros((2, chains * draws))
    for section in range(sections):
        section_draws = SectionDraws(posterior, data, choice.kernel, section)
        realised.append(realise(section_draws, weights, sampling.stream(f"fish {section}")))
        excess += cautions.discrepancies(section_draws, sampling.stream(f"checks {section}"))
    chances = dict(zip(("passes", "lengths"), (excess <= 0).mean(axis=1).tolist(), strict=True))
    variables = population_variables(realised, data.areas, chains) | _reported(posterior, data)
    posterior = replace(posterior, variables=variables | (weights.variables() if weights else {}))

    diagnostics = diagnose(posterior)
    notes = [
        *catches.warnings,
        *cautions.about_fit(data, posterior, bounds, chances),
        *cautions.about_data(data, choice),
    ]
    checks = {f"predictive_p_{name}": chance for name, chance in chances.items()}
    shown = ",".join(f"{limit:g}" for limit in bounds[1:])
    return AbundanceFit(
        model="abundance",
        estimates=posterior.summary(level),
        converged=diagnostics.converged,
        warnings=(*diagnostics.warnings, *notes),
        statistics={
            "choice": choice.describe(),
            "priors": priors,
            "limits_mm": shown,
            "thinning": sampling.thinning,
            **diagnostics.statistics,
            **checks,
        },
        level=level,
        posterior=posterior,
        diagnostics=diagnostics,
        sampling=sampling,
        sampling_seconds=seconds,
        data=data,
        choice=choice,
        limits=tuple(bounds[1:].tolist()),
        priors=priors,
        weight_alternative=weight_alternative if has_weights else None,
    )


def as_catches(source: Source) -> Catches:
    return screen(source if isinstance(source, Catches) else read_catches(source))


def _check_memory(data: BinnedCatches, draws: int) -> None:
    most = min(MOST_SECTION_DRAWS // len(data.visits), MOST_CLASS_DRAWS // data.counts[0].size)
    if draws > most:
        raise InputError(
            f"{draws:,} draws over all chains would fill the memory: the limit for these data is {most:,}. "
            "Lower --draws, widen --class-width, or choose some visits with --where."
        )


def _sample_catches(
    data: BinnedCatches, choice: ModelChoice, limits: NDArray[np.float64], priors: str, sampling: Sampling
) -> tuple[Posterior, float]:
    from instream_gen.fit.abundance.density import LogPosterior
    from instream_gen.fit.bayes.nuts import sample

    inputs = prepare(data, choice, limits)
    starts = sampling.stream("starts").uniform(-2, 2, (sampling.chains, dimension(choice, len(data.visits))))
    positions, statistics, seconds = sample(LogPosterior(choice, priors), inputs, starts, sampling)

    flat = positions.reshape(-1, positions.shape[-1])
    batches = np.array_split(flat, min(len(flat), 1 + len(flat) * data.counts.size // 200_000))
    found = [_parameters(batch, inputs, choice) for batch in batches]
    variables = {}
    for name, (dims, _) in found[0].items():
        values = np.concatenate([batch[name][1] for batch in found])
        values = values.reshape(*positions.shape[:2], *values.shape[1:])
        constant = name == "stream_component_proportion" and choice.components == 1
        variables[name] = Variable(name.removeprefix("stream_"), dims, values, monitored=not constant)
    labels = {
        "section": data.visits[["site", "date"]],
        "component": pd.DataFrame({"component": np.arange(choice.components) + 1}),
    }
    expected = variables["intensity"].values * data.working_areas
    variables["expected_abundance"] = Variable("expected_abundance", ("section",), expected)
    return Posterior(variables, labels, statistics), seconds


def _parameters(
    positions: NDArray[np.float64], inputs: Inputs, choice: ModelChoice
) -> dict[str, tuple[tuple[str, ...], NDArray[np.float64]]]:
    """Each variable's dimensions after the first, and its values."""
    # A chain that has strayed to absurd values is for the diagnostics to report.
    with np.errstate(all="ignore"):
        point = locate(positions, inputs, choice, NUMPY)
        effects = {name: [natural(name, part, inputs.limits, NUMPY) for part in e] for name, e in point.effects.items()}
    found: dict[str, tuple[tuple[str, ...], NDArray[np.float64]]] = {}
    for name, parameter in PARAMETERS.items():
        if name == "slope" and not choice.length_effect:
            continue
        dims = ("component",) if parameter.startswith("component") else ()
        stream, section = (values if dims else values[..., 0] for values in effects[name])
        if name in choice.vary or name == "intensity":
            found[parameter] = ("section", *dims), section.repeat(len(inputs.areas) // section.shape[1], axis=1)
        found[f"stream_{parameter}"] = dims, stream[:, 0]
    if choice.residual_variation:
        found["stream_residual_variation"] = (), np.exp(point.log_residual[:, 0, 0])
    return found | {
        f"section_sd_{name}": ((), np.exp(log_sd[:, 0, 0])) for name, log_sd in point.log_section_sds.items()
    }


def _reported(posterior: Posterior, data: BinnedCatches) -> dict[str, Variable]:
    """Intensity is per m², so without an area it is withheld. The expected number of fish needs none."""
    variables, intensity = dict(posterior.variables), posterior.variables["intensity"]
    known = np.isfinite(data.areas)
    variables["intensity"] = replace(intensity, values=np.where(known, intensity.values, np.nan), monitored=False)
    if not known.any():
        del variables["intensity"], variables["stream_intensity"]
    return variables
