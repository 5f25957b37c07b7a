"""Food, movement and bioenergetics."""

from instream_gen.scenario.declare import Curve, Section, curve, fraction, numbered, parameter, trace

_A2, _A4, _A5, _A6, _A7 = (trace(f"Table A{number}") for number in (2, 4, 5, 6, 7))
_TEXT, _CALIBRATED = trace("section 3.3"), trace("section 6")
Seven = tuple[float, float, float, float, float, float, float]


class Food(Section):
    drift_concentration: float = parameter(
        2.1e-10,
        "Mass of drifting prey in the water.",
        unit="g/cm³",
        at_least=0,
        at_most=1e-3,
        alias="habDriftConc",
        source=_CALIBRATED,
    )
    drift_regeneration_distance: float = parameter(
        600.0,
        "Distance over which eaten drift is replaced.",
        unit="cm",
        at_least=1,
        alias="habDriftRegenDist",
        source=_CALIBRATED,
    )
    search_production: float = parameter(
        4.8e-7,
        "Production of prey on the bed.",
        unit="g/(cm² h)",
        at_least=0,
        at_most=1,
        alias="habSearchProd",
        source=_CALIBRATED,
    )
    prey_energy_density: float = parameter(
        5200.0, "Energy in prey.", unit="J/g", above=0, at_most=40000, alias="habPreyEnergyDensity", source=_CALIBRATED
    )
    shelter_speed_fraction: float = fraction(
        0.3,
        "Swimming speed in shelter, over the cell's velocity.",
        alias=("habShelterSpeedFrac", "fishShelterSpeedFrac"),
        source=_TEXT,
    )


class Movement(Section):
    move_distance_coefficient: float = parameter(
        20.0,
        "Daily range = coefficient × length^exponent.",
        unit="cm",
        at_least=0,
        at_most=1e6,
        alias="fishMoveDistParamA",
        source=_TEXT,
    )
    move_distance_exponent: float = parameter(
        2.0, "Exponent of length in daily range.", at_least=0, at_most=5, alias="fishMoveDistParamB", source=_TEXT
    )
    fitness_horizon: float = parameter(
        90.0,
        "How far ahead a trout looks when it picks a cell.",
        unit="d",
        at_least=1,
        at_most=1000,
        alias="fishFitnessHorizon",
        source=_TEXT,
    )
    swim_speed_slope: float = parameter(
        2.8,
        "Sustainable speed gained per cm of length.",
        unit="1/s",
        at_least=0,
        at_most=100,
        alias="fishMaxSwimParamA",
        source=_A4,
    )
    swim_speed_intercept: float = parameter(
        21.0,
        "Sustainable speed at zero length.",
        unit="cm/s",
        at_least=0,
        at_most=1000,
        alias="fishMaxSwimParamB",
        source=_A4,
    )
    swim_temperature_quadratic: float = parameter(
        -0.0029,
        "Term in temperature squared, in the factor on that speed.",
        unit="1/°C²",
        at_least=-1,
        at_most=1,
        alias="fishMaxSwimParamC",
        source=_A4,
    )
    swim_temperature_linear: float = parameter(
        0.084, "Its term in temperature.", unit="1/°C", at_least=-10, at_most=10, alias="fishMaxSwimParamD", source=_A4
    )
    swim_temperature_constant: float = parameter(
        0.37, "Its constant.", at_least=-10, at_most=10, alias="fishMaxSwimParamE", source=_A4
    )


class Growth(Section):
    detection_intercept: float = parameter(
        4.0,
        "Distance at which prey is seen, at zero length.",
        unit="cm",
        at_least=0,
        at_most=1000,
        alias="fishDetectDistParamA",
        source=_A4,
    )
    detection_slope: float = parameter(
        2.0,
        "Detection distance gained per cm of length.",
        at_least=0,
        at_most=100,
        alias="fishDetectDistParamB",
        source=_A4,
    )
    capture_success: Curve = curve(
        1.6, 0.5, "Velocity over sustainable speed at which capture success", alias="fishCaptureParam", source=_A4
    )
    search_area: float = parameter(
        20000.0,
        "Bed area whose production one searching trout can eat.",
        unit="cm²",
        at_least=0,
        at_most=1e8,
        alias="fishSearchArea",
        source=trace("section 3.4"),
    )
    cmax_coefficient: float = parameter(
        0.628,
        "Greatest daily intake = coefficient × weight^(1 + exponent) × factor.",
        unit="g/d",
        at_least=0,
        at_most=100,
        alias="fishCmaxParamA",
        source=_A5,
    )
    cmax_exponent: float = parameter(
        -0.3, "Exponent of weight in that intake.", at_least=-1, at_most=1, alias="fishCmaxParamB", source=_A5
    )
    cmax_temperatures: Seven = parameter(
        (0.0, 2.0, 10.0, 22.0, 23.0, 25.0, 100.0),
        "Temperatures at which the factor is given.",
        unit="°C",
        at_least=-10,
        items=numbered("fishCmaxTempT", 7),
        source=_A6,
    )
    cmax_factors: Seven = parameter(
        (0.05, 0.05, 0.5, 1.0, 0.8, 0.0, 0.0),
        "The factor at those temperatures.",
        at_least=0,
        at_most=10,
        items=numbered("fishCmaxTempF", 7),
        source=_A6,
    )
    respiration_coefficient: float = parameter(
        30.0,
        "Standard respiration of a 1 g trout at 0 °C.",
        unit="J/d",
        at_least=0,
        at_most=10000,
        alias="fishRespParamA",
        source=_A7,
    )
    respiration_exponent: float = parameter(
        0.784, "Exponent of weight in respiration.", at_least=0, at_most=2, alias="fishRespParamB", source=_A7
    )
    respiration_temperature_rate: float = parameter(
        0.0693,
        "Exponential rise of respiration with temperature.",
        unit="1/°C",
        at_least=0,
        at_most=1,
        alias="fishRespParamC",
        source=_A7,
    )
    respiration_speed_rate: float = parameter(
        0.03,
        "Exponential rise of respiration with swimming speed.",
        unit="s/cm",
        at_least=0,
        at_most=1,
        alias="fishRespParamD",
        source=_A7,
    )
    fish_energy_density: float = parameter(
        5900.0,
        "Energy in trout tissue.",
        unit="J/g",
        at_least=100,
        at_most=40000,
        alias="fishEnergyDensity",
        source=_TEXT,
    )
    weight_coefficient: float = parameter(
        0.01057,
        "Healthy weight = coefficient × length^exponent.",
        unit="g",
        at_least=1e-4,
        at_most=1,
        alias="fishWeightParamA",
        source=_A2,
    )
    weight_exponent: float = parameter(
        3.021, "Exponent of length in healthy weight.", at_least=1, at_most=5, alias="fishWeightParamB", source=_A2
    )
