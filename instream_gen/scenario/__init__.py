"""Scenarios: every setting declared once, and files resolved strictly."""

from instream_gen.scenario.load import ScenarioSource, bundled_scenarios, load_scenario
from instream_gen.scenario.parameters import Parameters
from instream_gen.scenario.schema import Scenario

__all__ = ["Parameters", "Scenario", "ScenarioSource", "bundled_scenarios", "load_scenario"]
