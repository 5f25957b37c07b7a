"""Inheritance by the infinitesimal model (TRACE section 2.7.8.2)."""

import math
from enum import IntEnum

import numpy as np

from instream_gen.model.jit import formula, kernel
from instream_gen.model.state import Record, Records

LARGEST_DEVIATE = 4.0


class Trait(IntEnum):
    EMERGENCE_LENGTH = 0
    NEUTRAL = 1
    FEMALE_MATURITY = 2
    MALE_MATURITY = 3


@formula
def maturity_trait(female: bool) -> int:
    return Trait.FEMALE_MATURITY.value if female else Trait.MALE_MATURITY.value


@kernel
def clamped_normal(rng: np.random.Generator) -> float:
    return min(max(rng.standard_normal(), -LARGEST_DEVIATE), LARGEST_DEVIATE)


@kernel
def count_breeder(fish: Record, breeders: Records) -> None:
    """Add a trout's genotypes to its season's running moments, by Welford's method."""
    for trait, value in (
        (Trait.EMERGENCE_LENGTH.value, fish.gen_emergence_length),
        (Trait.NEUTRAL.value, fish.gen_neutral_trait),
        (maturity_trait(fish.female), fish.gen_maturity_length),
    ):
        moments = breeders[trait]
        moments.count += 1
        deviation = value - moments.average
        moments.average += deviation / moments.count
        moments.squares += deviation * (value - moments.average)


@kernel
def family_sd(trait: int, breeders: Records, params: Record) -> float:
    """The root of eq. 53."""
    additive = params.additive_variance[trait]
    if not params.fixed_additive_variance and breeders[trait].count >= 2:
        additive = breeders[trait].squares / (breeders[trait].count - 1)
    return math.sqrt((additive + params.mutational_variance[trait]) / 2)


@kernel
def sex_mean(trait: int, breeders: Records, params: Record) -> float:
    """The centre of eq. 54 and 55. In a season with no male, males keep their founding distance from females."""
    if params.fixed_additive_variance:
        return params.trait_mean[trait]
    if breeders[trait].count > 0:
        return breeders[trait].average
    females = Trait.FEMALE_MATURITY.value
    return params.trait_mean[trait] + (breeders[females].average - params.trait_mean[females])


@kernel
def _standardised(genotype: float, trait: int, breeders: Records, params: Record) -> float:
    """Eq. 54."""
    sd = family_sd(trait, breeders, params)
    return (genotype - sex_mean(trait, breeders, params)) / sd if sd > 0 else 0.0


@kernel
def inherit(
    fish: Record, redd: Record, father: int, breeders: Records, params: Record, rng: np.random.Generator
) -> None:
    """Genotypes about the mid-parent. `father` is a place among the redd's parents; with no male it is 0, hers."""
    sd = family_sd(Trait.EMERGENCE_LENGTH.value, breeders, params)
    middle = (redd.parent_emergence_length[0] + redd.parent_emergence_length[father]) / 2
    fish.gen_emergence_length = middle + sd * clamped_normal(rng)

    sd = family_sd(Trait.NEUTRAL.value, breeders, params)
    middle = (redd.parent_neutral_trait[0] + redd.parent_neutral_trait[father]) / 2
    fish.gen_neutral_trait = middle + sd * clamped_normal(rng)

    middle = 0.0
    for parent in (0, father):
        middle += _standardised(redd.parent_maturity_length[parent], maturity_trait(parent == 0), breeders, params) / 2
    own = maturity_trait(fish.female)
    deviate = middle + clamped_normal(rng)
    fish.gen_maturity_length = sex_mean(own, breeders, params) + deviate * family_sd(own, breeders, params)  # eq. 55


@kernel
def express(fish: Record, params: Record, rng: np.random.Generator) -> None:
    """Eq. 51."""
    variance = params.environmental_variance
    length = fish.gen_emergence_length + math.sqrt(variance[Trait.EMERGENCE_LENGTH.value]) * clamped_normal(rng)
    fish.emergence_length = min(max(length, params.emergence_length_min), params.emergence_length_max)
    fish.neutral_trait = fish.gen_neutral_trait + math.sqrt(variance[Trait.NEUTRAL.value]) * clamped_normal(rng)
    noise = math.sqrt(variance[maturity_trait(fish.female)]) * clamped_normal(rng)
    fish.maturity_length = fish.gen_maturity_length + noise
