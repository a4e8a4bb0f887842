"""Monte Carlo simulation of the four models, by their equations and under any policy."""

from policies.simulation.controls import MovingBarrier
from policies.simulation.outcome import Simulation
from policies.simulation.running import simulate
from policies.simulation.tracing import SamplePath

__all__ = ["MovingBarrier", "SamplePath", "Simulation", "simulate"]
