"""The transmission of traits (TRACE section 2.7.8.2)."""

import math

import numpy as np
import pytest
from pytest import approx

from instream_gen.model.state import NO_PARENT
from tests.model.equations import paper_reproduction as reproduction
from tests.model.equations import rig

# No two traits or sexes share a value, and mutation is large enough to see.
P = rig.PUBLISHED | rig.HATCHERY | rig.eggs_per_redd(20_000) | {"reddDevelParamA": 1, "fishSpawnWtLossFraction": 0}
P |= {"fishNewLengthHeritability": 0.3, "fishNeutralTraitHeritability": 0.5, "fishSpawnMinLengthHeritability": 0.4}
P |= {"fishSpawnMinLengthMeanF": 18, "fishSpawnMinLengthVarF": 4, "fishSpawnMinLengthMeanM": 13}
P |= {"fishSpawnMinLengthVarM": 1, "mutationalVarParam": 0.01, "mutationFactor": 20}
EVOLVING = P | {"FixedAdditiveVar?": False}
SHARED = {"NewLength": "emergence_length", "NeutralTrait": "neutral_trait"}


def parent(sex, emergence, neutral, maturity, length=20.0, **fields):
    genes = {"gen_emergence_length": emergence, "gen_neutral_trait": neutral, "gen_maturity_length": maturity}
    return rig.trout(P, length, female=sex == "F", **genes, **fields)


MOTHER, FATHER = parent("F", 2.2, 1.1, 20.5), parent("M", 2.6, 0.5, 12.6, length=25)
OTHER_MOTHERS = [parent("F", 2.0, 0.2, 15.0), parent("F", 2.5, 0.6, 21.0)]


def breed(p, parents):
    """All their fry, which one step of ten days brings out together. The parents die first."""
    engine = rig.after(1, p, rig.row(), parents, date=rig.AUTUMN, time_step_days=10)
    while len(engine.trout):
        engine.remove_trout(0)
    engine.advance(9)
    return engine.trout


def of_sex(fish, sex):
    return fish[fish["female"] == (sex == "F")]


def assert_families_follow_the_paper(p, parents, fry):
    families = sorted(set(zip(fry["mother"].tolist(), fry["father"].tolist(), strict=True)))
    breeders = [parents[i] for i in {i for family in families for i in family} - {NO_PARENT}]
    females, males = ([one["gen_maturity_length"] for one in breeders if one["female"] == f] for f in (True, False))
    for mother, father in families:
        family = fry[(fry["mother"] == mother) & (fry["father"] == father)]
        pair = parents[mother], {} if father == NO_PARENT else parents[father]
        for trait, name in SHARED.items():
            genes, pool = [one.get(f"gen_{name}") for one in pair], [one[f"gen_{name}"] for one in breeders]
            rig.assert_normal(family[f"gen_{name}"], *reproduction.offspring_genotype(p, trait, *genes, pool))
        for sex in "FM":
            genes = [one.get("gen_maturity_length") for one in pair]
            expected = reproduction.offspring_maturity_genotype(p, sex, *genes, females, males)
            rig.assert_normal(of_sex(family, sex)["gen_maturity_length"], *expected)
    return families


def traits(fish):
    """The paper's name and sex for each trait, with its genotypes and phenotypes."""
    for trait, name in SHARED.items():
        yield trait, "", fish[f"gen_{name}"], fish[name]
    for sex in "FM":
        yield "SpawnMinLength", sex, of_sex(fish, sex)["gen_maturity_length"], of_sex(fish, sex)["maturity_length"]


def assert_clamped(deviations, variance):
    limit = 4 * math.sqrt(variance)
    assert np.abs(deviations).max() == approx(limit, rel=1e-9)
    # Drawing again, in place of clamping, would leave none at the limit.
    rig.assert_binomial(np.sum(np.abs(deviations) > limit * (1 - 1e-9)), len(deviations), math.erfc(4 / math.sqrt(2)))


@pytest.mark.parametrize("transmission", [True, False])
def test_eq_51_52_founders_divide_the_variance_by_heritability(transmission):
    p = P | {"init-N": 40_000, "GeneticTransmission?": transmission}
    for trait, sex, genotypes, phenotypes in traits(rig.start(p, rig.row(), None).trout):
        rig.assert_normal(genotypes, *reproduction.genotype_moments(p, trait, sex))
        rig.assert_normal(phenotypes - genotypes, 0, reproduction.environmental_variance(p, trait, sex))
        rig.assert_normal(phenotypes, p[f"fish{trait}Mean{sex}"], p[f"fish{trait}Var{sex}"])


def test_eq_51_a_phenotype_is_the_genotype_plus_independent_noise():
    noises = []
    for trait, sex, genotypes, phenotypes in traits(breed(P, [MOTHER, FATHER])):
        noises.append(phenotypes - genotypes)
        rig.assert_normal(noises[-1], 0, reproduction.environmental_variance(P, trait, sex))
        assert abs(np.corrcoef(genotypes, noises[-1])[0, 1]) < 4 / math.sqrt(len(genotypes))
    assert abs(np.corrcoef(noises[:2])[0, 1]) < 4 / math.sqrt(len(noises[0]))


def test_eq_51_only_the_phenotype_of_emergence_length_is_bounded():
    p = P | {"fishMinNewLength": 2.35, "fishMaxNewLength": 2.45}
    for fish in (breed(p, [MOTHER, FATHER]), rig.start(p, rig.row(), None).trout):
        assert (fish["emergence_length"].min(), fish["emergence_length"].max()) == (2.35, 2.45)
        assert fish["gen_emergence_length"].min() < 2.35 and fish["gen_emergence_length"].max() > 2.45


@pytest.mark.parametrize(("factor", "variance"), [(0, 0.0125), (20, 0.015)])
def test_eq_52_53_variance_within_a_family_by_arithmetic(factor, variance):
    # (0.5 × 0.05 + factor × 0.01 × 0.025) / 2
    rig.assert_normal(breed(P | {"mutationFactor": factor}, [MOTHER, FATHER])["gen_neutral_trait"], 0.8, variance)


def test_eq_54_55_each_parent_is_measured_against_its_own_sex_by_arithmetic():
    # Family SDs are 1 for females and 0.5 for males, so she is 3 SD above her sex and he is 1 below his.
    p = P | {"fishSpawnMinLengthHeritability": 0.5, "mutationFactor": 0}
    fry = breed(p, [parent("F", 2.3, 0.7, 18 + 3), parent("M", 2.3, 0.7, 13 - 0.5)])
    rig.assert_normal(of_sex(fry, "F")["gen_maturity_length"], 19, 1)
    rig.assert_normal(of_sex(fry, "M")["gen_maturity_length"], 13.5, 0.25)


@pytest.mark.parametrize("p", [P, EVOLVING], ids=["fixed", "evolving"])
@pytest.mark.parametrize("males", [0, 1, 3])
@pytest.mark.parametrize("females", [1, 3])
def test_eq_53_54_55_families(p, females, males):
    # Neither the immature pair nor a male that is never chosen counts as a breeder, and each breeder counts once.
    fathers = [FATHER, parent("M", 2.1, 0.9, 14.9, length=24), parent("M", 2.3, 1.5, 11.0, length=23)][:males]
    idle = [parent(sex, 3.0, 5.0, 30.0, length=10) for sex in "FM"]
    parents = [MOTHER, *OTHER_MOTHERS][:females] + fathers + idle
    families = assert_families_follow_the_paper(p, parents, breed(p, parents))
    assert {mother for mother, _ in families} == set(range(females))
    assert all((father == NO_PARENT) == (males == 0) for _, father in families)


def test_evolving_variance_is_that_of_the_parents_own_season():
    p = EVOLVING | {"fishSpawnStartDate": 320, "reddDevelParamA": 0.0026, "reddDevelParamB": 0, "reddDevelParamC": 0}
    # The eggs take 385 days, so the next season's breeders have spawned by then.
    late = [parent("F", 2.9, 9.0, 30.0, birth_day=-100), parent("M", 1.5, -9.0, 5.0, length=30, birth_day=-100)]
    parents = [MOTHER, *OTHER_MOTHERS, FATHER, *late]
    engine = rig.after(400, p, rig.row(), parents, date=rig.AUTUMN, days=400)
    assert 5 in engine.redds["parent_ids"]
    families = assert_families_follow_the_paper(p, parents, engine.trout[engine.trout["mother"] != NO_PARENT])
    assert families == [(0, 3), (1, 3), (2, 3)]


def test_each_fry_has_one_of_its_redds_fathers_at_random():
    parents = [parent("F", 2.3, 0.7, 18)] * 12 + [parent("M", 2.3, 0.7, 13, length) for length in (21, 22, 23, 24)]
    engine = rig.after(10, P | rig.eggs_per_redd(2000), rig.row(), parents, date=rig.AUTUMN, time_step_days=10)
    redds = rig.all_redds(engine)
    assert redds["father_count"].max() > 2
    for redd in redds:
        mother, *fathers = redd["parent_ids"][: 1 + redd["father_count"]].tolist()
        rig.assert_uniform(engine.trout["father"][engine.trout["mother"] == mother], fathers)


def test_draws_are_clamped_at_4_sd_about_the_mid_parent_however_far_it_has_evolved():
    p = P | rig.eggs_per_redd(400_000) | {"fishMaxNewLength": 20}
    genes = {"NewLength": (2.3, 4.0), "NeutralTrait": (5, 7), "SpawnMinLength": (40, 30)}
    parents = [parent(sex, *values) for sex, values in zip("FM", zip(*genes.values(), strict=True), strict=True)]
    for trait, sex, genotypes, phenotypes in traits(breed(p, parents)):
        if sex:
            mean, variance = reproduction.offspring_maturity_genotype(p, sex, *genes[trait])
        else:
            mean, variance = reproduction.offspring_genotype(p, trait, *genes[trait])
        assert_clamped(genotypes - mean, variance)
        assert_clamped(phenotypes - genotypes, reproduction.environmental_variance(p, trait, sex))


def test_founders_draws_are_clamped_at_4_sd():
    p = P | {"init-N": 400_000}
    founders = rig.start(p, rig.row(), None).trout
    assert_clamped(founders["length"][founders["age_years"] == 0] - 6.5, 0.7**2)
    for trait, sex, genotypes, phenotypes in traits(founders):
        mean, variance = reproduction.genotype_moments(p, trait, sex)
        assert_clamped(genotypes - mean, variance)
        assert_clamped(phenotypes - genotypes, reproduction.environmental_variance(p, trait, sex))


@pytest.mark.parametrize("fixed", [True, False])
def test_with_transmission_off_genotypes_are_constant_and_all_variance_is_environmental(fixed):
    p = P | rig.eggs_per_redd(500) | {"GeneticTransmission?": False, "FixedAdditiveVar?": fixed}
    engine = rig.after(10, p, rig.row(), None, date=rig.AUTUMN, time_step_days=10)
    for trait, sex, genotypes, phenotypes in traits(engine.trout[engine.trout["mother"] != NO_PARENT]):
        assert np.abs(genotypes - p[f"fish{trait}Mean{sex}"]).max() < 1e-12
        rig.assert_normal(phenotypes, p[f"fish{trait}Mean{sex}"], p[f"fish{trait}Var{sex}"])
