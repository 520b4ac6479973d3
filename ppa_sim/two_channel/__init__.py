"""Null models for two patterns. docs/colocalization.md gives the question that each answers."""

from ppa_sim.two_channel.density import FromDensity
from ppa_sim.two_channel.hard_pair import HardCorePair
from ppa_sim.two_channel.nulls import Independent, RandomLabelling, ToroidalShift

__all__ = ["FromDensity", "HardCorePair", "Independent", "RandomLabelling", "ToroidalShift"]
