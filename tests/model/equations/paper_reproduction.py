"""The rest of tests/paper.py, with its conventions: spawning, redds and inheritance."""

import math

from tests.paper import curve, in_season, logistic

# Spawning


def spawning_day(p, day, temp, flow, yesterday):
    """Section 2.7.2.1 and eq. 7, multiplied out so that zero flow is defined."""
    return (
        in_season(p, "fishSpawnStartDate", "fishSpawnEndDate", day)
        and p["fishSpawnMinTemp"] <= temp <= p["fishSpawnMaxTemp"]
        and flow <= p["habMaxSpawnFlow"]
        and abs(flow - yesterday) <= p["fishSpawnMaxFlowChange"] * flow
    )


def spawn_probability(p, step=1):
    """A ready female's chance of spawning within `step` days."""
    return 1 - (1 - p["fishSpawnProb"]) ** step


def spawn_suitability(p, depth, velocity):
    """Eq. 8's two suitabilities, multiplied."""
    by_depth = curve(p, "fishSpawnDSuitD", "fishSpawnDSuitS", 5, depth)
    return by_depth * curve(p, "fishSpawnVSuitV", "fishSpawnVSuitS", 6, velocity)


def spawn_quality(p, depth, velocity, area, gravel):
    """Eq. 8; without gravel, the suitability alone."""
    return spawn_suitability(p, depth, velocity) * (area * gravel if gravel > 0 else 1)


def preferred_males(p, weights, share):
    """Eq. 9 as the authors apply it: (heaviest male, those tried next), for a uniform draw `share`."""
    top = weights.index(max(weights))
    return top, [i for i, weight in enumerate(weights) if i != top and weight > share * weights[top]]


def egg_tradeoff(p, gen_new_length):
    """Eq. 11."""
    if not p["GeneticTransmission?"]:
        return 1.0
    return (p["fishNewLengthMean"] / gen_new_length) ** p["fishWeightParamB"]


def fecundity(p, length, gen_new_length):
    """Eq. 10, unrounded."""
    eggs = egg_tradeoff(p, gen_new_length) * p["fishFecundParamA"] * length ** p["fishFecundParamB"]
    return eggs * p["fishSpawnEggViability"]


# Redds


def egg_survivals(p, temp, depth):
    """Sections 2.7.6.1, 2.7.6.2 and 2.7.6.4: an egg's daily survival."""
    return {
        "cold": logistic(p, "mortReddLoTT", temp),
        "heat": logistic(p, "mortReddHiTT", temp),
        "dewatering": 1.0 if depth > 0 else p["mortReddDewaterSurv"],
    }


def scour_survival(p, yesterday, flow, tomorrow):
    """Eqs. 46-48, for a whole redd. Only a flow peak scours."""
    if not (flow > yesterday and flow > tomorrow):
        return 1.0
    shear = p["habShearParamA"] * flow ** p["habShearParamB"]
    exponent = 3.33 * math.exp(-1.52 * shear / 0.045) * p["mortReddScourDepth"]
    return 1.0 if exponent > 100 else 1 - math.exp(-exponent)


def superimposition_risk(p, area, gravel):
    """Eq. 49, per later redd, capped at certainty."""
    return min(1.0, p["reddSize"] / (area * gravel)) if gravel > 0 else 0.0


def development(p, temp, step=1):
    """Eq. 50."""
    return (p["reddDevelParamA"] + p["reddDevelParamB"] * temp + p["reddDevelParamC"] * temp**2) * step


def emergence_schedule(p, eggs):
    """Section 2.7.8.1: fry on each of the ten days, unrounded and with no deaths meanwhile."""
    fry = []
    for day in range(1, 11):
        fry.append(eggs * day / 10)
        eggs -= fry[-1]
    return fry


# Inheritance. `trait` is "NewLength", "NeutralTrait" or "SpawnMinLength"; the last needs `sex`, "M" or "F".


def heritability(p, trait):
    return p[f"fish{trait}Heritability"] if p["GeneticTransmission?"] else 0.0


def environmental_variance(p, trait, sex=""):
    """Eq. 51: the variance of e, whose mean is 0."""
    return (1 - heritability(p, trait)) * p[f"fish{trait}Var{sex}"]


def genotype_moments(p, trait, sex="", breeders=()):
    """Eq. 52: the population's (mean, additive variance); the breeders' own when variance is not fixed."""
    founding_variance = heritability(p, trait) * p[f"fish{trait}Var{sex}"]
    if p["FixedAdditiveVar?"] or not breeders:
        return p[f"fish{trait}Mean{sex}"], founding_variance
    mean = sum(breeders) / len(breeders)
    if len(breeders) == 1:
        return mean, founding_variance
    return mean, sum((value - mean) ** 2 for value in breeders) / (len(breeders) - 1)


def offspring_variance(p, trait, sex="", breeders=()):
    """Eq. 53. Without transmission genotypes are constant (section 5), so nothing mutates."""
    if not p["GeneticTransmission?"]:
        return 0.0
    mutational = p["mutationalVarParam"] * environmental_variance(p, trait, sex)
    return (genotype_moments(p, trait, sex, breeders)[1] + p["mutationFactor"] * mutational) / 2


def offspring_genotype(p, trait, mother, father, breeders=()):
    """Eq. 53: (mean, variance) for a trait the sexes share. `father` is None where there was no male."""
    return mother if father is None else (mother + father) / 2, offspring_variance(p, trait, "", breeders)


def offspring_maturity_genotype(p, sex, mother, father, females=(), males=()):
    """Eqs. 54 and 55: (mean, variance) for an offspring of `sex`, given the breeders' genotypes."""
    breeders = {"F": females, "M": males}
    mean = {s: genotype_moments(p, "SpawnMinLength", s, breeders[s])[0] for s in "FM"}
    if not p["FixedAdditiveVar?"] and not males:
        mean["M"] = mean["F"] + p["fishSpawnMinLengthMeanM"] - p["fishSpawnMinLengthMeanF"]
    sd = {s: math.sqrt(offspring_variance(p, "SpawnMinLength", s, breeders[s])) for s in "FM"}
    parents = [("F", mother), ("F", mother) if father is None else ("M", father)]
    standard = [(value - mean[s]) / sd[s] if sd[s] > 0 else 0.0 for s, value in parents]
    return mean[sex] + sum(standard) / 2 * sd[sex], sd[sex] ** 2
