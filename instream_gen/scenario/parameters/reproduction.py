"""Spawning, and the fate of eggs."""

from instream_gen.scenario.declare import (
    AUTHORS_FILE,
    Curve,
    Section,
    curve,
    day_of_year,
    fraction,
    numbered,
    parameter,
    trace,
)

MAX_MALES = 12

_A2, _A3, _A10, _A11 = (trace(f"Table A{number}") for number in (2, 3, 10, 11))
_SITE, _TEXT = trace("section 3.2"), trace("section 3.3")
Five = tuple[float, float, float, float, float]
Six = tuple[float, float, float, float, float, float]


class Spawning(Section):
    spawn_start_day: int = day_of_year(305, "First day of the spawning season.", alias="fishSpawnStartDate", source=_A2)
    spawn_end_day: int = day_of_year(
        366, "Its last day. The season may span New Year.", alias="fishSpawnEndDate", source=_A2
    )
    spawn_min_age: int = parameter(
        365,
        "Least age of a mature trout.",
        unit="d",
        at_least=0,
        at_most=36500,
        alias="fishSpawnMinAge",
        source=AUTHORS_FILE,
    )
    spawn_min_condition: float = fraction(
        0.95, "A spawner's condition must exceed this.", alias="fishSpawnMinCond", source=AUTHORS_FILE
    )
    spawn_min_temperature: float = parameter(
        4.0, "No spawning in colder water.", unit="°C", at_least=-10, at_most=50, alias="fishSpawnMinTemp", source=_TEXT
    )
    spawn_max_temperature: float = parameter(
        12.0,
        "No spawning in warmer water.",
        unit="°C",
        at_least=-10,
        at_most=50,
        alias="fishSpawnMaxTemp",
        source=_TEXT,
    )
    spawn_max_flow: float = parameter(
        4.5, "No spawning at higher flows.", unit="m³/s", at_least=0, alias="habMaxSpawnFlow", source=_SITE
    )
    spawn_max_flow_change: float = parameter(
        0.2,
        "No spawning if flow changed by more than this share of today's.",
        at_least=0,
        alias="fishSpawnMaxFlowChange",
        source=_TEXT,
    )
    spawn_probability: float = fraction(
        0.1, "Daily chance that a ready female spawns.", alias="fishSpawnProb", source=_TEXT
    )
    spawn_depths: Five = parameter(
        (0.0, 5.0, 50.0, 100.0, 1000.0),
        "Depths at which suitability for a redd is given.",
        unit="cm",
        at_least=0,
        items=numbered("fishSpawnDSuitD", 5),
        source=_A3,
    )
    spawn_depth_suitability: Five = fraction(
        (0.0, 0.0, 1.0, 1.0, 0.0), "Suitability at those depths.", items=numbered("fishSpawnDSuitS", 5), source=_A3
    )
    spawn_velocities: Six = parameter(
        (0.0, 10.0, 20.0, 75.0, 100.0, 1000.0),
        "Velocities at which suitability for a redd is given.",
        unit="cm/s",
        at_least=0,
        items=numbered("fishSpawnVSuitV", 6),
        source=_A3,
    )
    spawn_velocity_suitability: Six = fraction(
        (0.0, 0.0, 1.0, 1.0, 0.0, 0.0),
        "Suitability at those velocities.",
        items=numbered("fishSpawnVSuitS", 6),
        source=_A3,
    )
    max_males_per_female: int = parameter(
        4, "Most fathers of one redd.", at_least=1, at_most=MAX_MALES, alias="max-n-males-per-female", source=_TEXT
    )
    fecundity_coefficient: float = parameter(
        0.038,
        "Eggs = coefficient × length^exponent.",
        unit="eggs",
        at_least=0,
        at_most=100,
        alias="fishFecundParamA",
        source=_A2,
    )
    fecundity_exponent: float = parameter(
        3.01, "Exponent of length in fecundity.", at_least=0, at_most=5, alias="fishFecundParamB", source=_A2
    )
    egg_viability: float = fraction(
        0.8, "Share of eggs that are fertilised and buried.", alias="fishSpawnEggViability", source=AUTHORS_FILE
    )
    spawn_weight_loss: float = parameter(
        0.2,
        "Share of weight that a parent loses at each redd.",
        at_least=0,
        at_most=0.99,
        alias="fishSpawnWtLossFraction",
        source=_TEXT,
    )


class Redds(Section):
    redd_cold_survival: Curve = curve(
        -0.8, 0.0, "Temperatures at which eggs' daily survival of cold", unit="°C", alias="mortReddLoTT", source=_A10
    )
    redd_heat_survival: Curve = curve(
        25.0, 16.0, "Temperatures at which eggs' daily survival of heat", unit="°C", alias="mortReddHiTT", source=_A10
    )
    redd_scour_depth: float = parameter(
        15.0,
        "Scour or fill this deep destroys a redd; 10000 turns scour off.",
        unit="cm",
        at_least=0,
        alias="mortReddScourDepth",
        source=AUTHORS_FILE,
    )
    shear_coefficient: float = parameter(
        0.006,
        "Shields stress = coefficient × flow^exponent.",
        unit="s/m³",
        at_least=0,
        at_most=10,
        alias="habShearParamA",
        source=_SITE,
    )
    shear_exponent: float = parameter(
        0.683, "Exponent of flow in Shields stress.", at_least=0, at_most=5, alias="habShearParamB", source=_SITE
    )
    redd_dewatering_survival: float = fraction(
        0.9, "Daily survival of eggs in a dry cell.", alias="mortReddDewaterSurv", source=_TEXT
    )
    redd_area: float = parameter(
        1200.0, "Gravel disturbed in digging a redd.", unit="cm²", at_least=0, alias="reddSize", source=_TEXT
    )
    redd_development_constant: float = parameter(
        0.00313,
        "Constant of daily development.",
        unit="1/d",
        at_least=-1,
        at_most=1,
        alias="reddDevelParamA",
        source=_A11,
    )
    redd_development_linear: float = parameter(
        0.0000307,
        "Its term in temperature.",
        unit="1/(d °C)",
        at_least=-1,
        at_most=1,
        alias="reddDevelParamB",
        source=_A11,
    )
    redd_development_quadratic: float = parameter(
        0.0000934,
        "Its term in temperature squared.",
        unit="1/(d °C²)",
        at_least=-1,
        at_most=1,
        alias="reddDevelParamC",
        source=_A11,
    )
