"""Random streams, named so that no draw depends on what else is surveyed."""

import hashlib
import json
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Streams:
    """An empty `site` or `date` stands for all of them."""

    seed: int
    replicate: int
    site: str = ""
    date: str = ""

    def __call__(self, process: str) -> np.random.Generator:
        """The stream of one process, from its start."""
        name = json.dumps(["survey", self.seed, self.replicate, self.site, self.date, process])
        return np.random.default_rng(int.from_bytes(hashlib.sha256(name.encode()).digest()[:16], "little"))
