"""The deaths of trout."""

from instream_gen.scenario.declare import Curve, Section, curve, day_of_year, fraction, parameter, switch, trace

_A2, _A8, _A9 = (trace(f"Table A{number}") for number in (2, 8, 9))
_CALIBRATED = trace("section 6")


class Hazards(Section):
    heat_mortality: bool = switch("High temperature kills.")
    heat_survival: Curve = curve(
        30.0, 25.8, "Temperatures at which daily survival", unit="°C", alias="mortFishHiTT", source=_A8
    )
    velocity_mortality: bool = switch("Fast water kills.")
    velocity_survival: Curve = curve(
        1.8, 1.4, "Swimming over sustainable speed at which daily survival", alias="mortFishVelocityV", source=_A8
    )
    stranding_mortality: bool = switch("Shallow water kills.")
    stranding_survival: Curve = curve(
        -0.3, 0.3, "Depth over length at which daily survival", alias="mortFishStrandD", source=_A8
    )
    condition_mortality: bool = switch("Poor condition kills.")
    condition_survival: Curve = curve(
        0.3, 0.6, "Condition at which daily survival", at_least=0, at_most=1, alias="mortFishConditionK", source=_A8
    )


class TerrestrialPredation(Section):
    terrestrial_mortality: bool = switch("Birds and mammals kill.")
    terrestrial_min_survival: float = parameter(
        0.996,
        "Daily survival with no protection.",
        at_least=1e-6,
        at_most=1,
        alias="mortFishTerrPredMin",
        source=_CALIBRATED,
    )
    terrestrial_depth_protects: bool = switch("Deep water protects.")
    terrestrial_depth: Curve = curve(
        5.0, 150.0, "Depths at which protection", unit="cm", alias="mortFishTerrPredD", source=_A8
    )
    terrestrial_length_protects: bool = switch("Being small protects.")
    terrestrial_length: Curve = curve(
        6.0, 3.0, "Lengths at which protection", unit="cm", alias="mortFishTerrPredL", source=_A8
    )
    terrestrial_feeding_protects: bool = switch("Short feeding days protect.")
    terrestrial_feeding: Curve = curve(
        18.0, 0.0, "Feeding times at which protection", unit="h", alias="mortFishTerrPredF", source=_A8
    )
    terrestrial_velocity_protects: bool = switch("Fast water protects.")
    terrestrial_velocity: Curve = curve(
        20.0, 100.0, "Velocities at which protection", unit="cm/s", alias="mortFishTerrPredV", source=_A8
    )
    terrestrial_cover_protects: bool = switch("Nearby cover protects.")
    terrestrial_cover: Curve = curve(
        500.0, -100.0, "Distances to hide at which protection", unit="cm", alias="mortFishTerrPredH", source=_A8
    )


class AquaticPredation(Section):
    aquatic_mortality: bool = switch("Other fish kill.")
    aquatic_min_survival: float = parameter(
        0.984,
        "Daily survival with no protection.",
        at_least=1e-6,
        at_most=1,
        alias="mortFishAqPredMin",
        source=_CALIBRATED,
    )
    piscivory_length: float = parameter(
        17.0,
        "Longer trout count as predators.",
        unit="cm",
        at_least=0,
        alias="fishPiscivoryLength",
        source=trace("section 3.2"),
    )
    aquatic_density_protects: bool = switch("Few predators protect.")
    aquatic_density: Curve = curve(
        1e-5, 2e-6, "Predator densities at which protection", unit="1/cm²", alias="mortFishAqPredP", source=_A8
    )
    aquatic_depth_protects: bool = switch("Shallow water protects.")
    aquatic_depth: Curve = curve(
        20.0, 5.0, "Depths at which protection", unit="cm", alias="mortFishAqPredD", source=_A8
    )
    aquatic_length_protects: bool = switch("Being large protects.")
    aquatic_length: Curve = curve(
        4.0, 8.0, "Lengths at which protection", unit="cm", alias="mortFishAqPredL", source=_A8
    )
    aquatic_feeding_protects: bool = switch("Short feeding days protect.")
    aquatic_feeding: Curve = curve(
        18.0, 0.0, "Feeding times at which protection", unit="h", alias="mortFishAqPredF", source=_A8
    )
    aquatic_temperature_protects: bool = switch("Cold water protects.")
    aquatic_temperature: Curve = curve(
        6.0, 2.0, "Temperatures at which protection", unit="°C", alias="mortFishAqPredT", source=_A8
    )


class Angling(Section):
    angling_mortality: bool = switch("Anglers keep trout, and released ones may die.")
    angling_start_day: int = day_of_year(94, "First day of the angling season.", alias="startAnglingSeason", source=_A2)
    angling_end_day: int = day_of_year(
        276, "Its last day. The season may span New Year.", alias="endAnglingSeason", source=_A2
    )
    angling_pressure: float = parameter(
        0.22, "Angling effort.", unit="angler h/(km d)", at_least=0, at_most=1000, alias="anglePressure", source=_A2
    )
    angling_success: float = fraction(
        0.003,
        "Share of catchable trout hooked in an angler hour.",
        unit="1/h",
        alias="mortFishAngleSuccess",
        source=_A9,
    )
    angling_catchability: Curve = curve(
        10.0, 20.0, "Lengths at which catchability", unit="cm", alias="mortFishAngleL", source=_A9
    )
    legal_length_min: float = parameter(
        21.0, "Shortest trout that may be kept.", unit="cm", at_least=0, alias="mortFishAngleSlotLower", source=_A2
    )
    legal_length_max: float = parameter(
        100.0, "Longest trout that may be kept.", unit="cm", at_least=0, alias="mortFishAngleSlotUpper", source=_A2
    )
    kept_legal: float = fraction(
        0.2, "Chance that a hooked legal trout is kept.", alias="mortFishAngleFracKeptLegal", source=_A9
    )
    kept_illegal: float = fraction(
        0.05, "Chance that another hooked trout is kept.", alias="mortFishAngleFracKeptIllegal", source=_A9
    )
    hooking_survival: float = fraction(
        0.8, "Chance of surviving one release.", alias="mortFishAngleHookSurvRate", source=_A9
    )
