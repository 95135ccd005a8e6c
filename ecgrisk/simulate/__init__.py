"""A seeded synthetic cohort: recordings, outcomes and the true values behind both."""

from ecgrisk.simulate.cohort import simulate_cohort

__all__ = ["simulate_cohort"]
