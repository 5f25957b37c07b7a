"""Field surveys of a simulated river: functions of a run file and a design."""

from instream_gen.surveys.design import Design, DesignSource, bundled_designs, load_design
from instream_gen.surveys.result import Survey
from instream_gen.surveys.surveyor import Surveyor, survey

__all__ = ["Design", "DesignSource", "Survey", "Surveyor", "bundled_designs", "load_design", "survey"]
