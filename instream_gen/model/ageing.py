"""Age classes (TRACE section 2.7.9). A cohort moves up together."""

import numpy as np

from instream_gen.model.jit import kernel
from instream_gen.model.state import DAYS_PER_YEAR, Record, Records


@kernel
def welcome_cohort(trout: Records, cohort: int, tally: Record) -> None:
    """The year's first fry move up every cohort that has not yet had its birthday."""
    if cohort <= tally.youngest_cohort:
        return
    tally.youngest_cohort = cohort
    for i in range(len(trout)):
        trout[i].age_years = max(trout[i].age_years, cohort - trout[i].cohort)


@kernel
def age(trout: Records, tally: Record, cohort_ages: np.ndarray) -> None:
    """End the day, and move up each cohort whose first member has a birthday."""
    tally.day += 1
    if tally.day < tally.next_birthday:
        return
    for i in range(len(trout)):
        cohort_ages[tally.youngest_cohort - trout[i].cohort] = 0
    for i in range(len(trout)):
        fish = trout[i]
        slot = tally.youngest_cohort - fish.cohort
        cohort_ages[slot] = max(cohort_ages[slot], fish.age_years, (tally.day - fish.birth_day) // DAYS_PER_YEAR)
    tally.next_birthday = tally.day + DAYS_PER_YEAR
    for i in range(len(trout)):
        fish = trout[i]
        fish.age_years = cohort_ages[tally.youngest_cohort - fish.cohort]
        tally.next_birthday = min(tally.next_birthday, fish.birth_day + (fish.age_years + 1) * DAYS_PER_YEAR)
