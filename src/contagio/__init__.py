"""HIV and STI epidemic modelling.

The names listed here are the whole public API. They load on first use, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from contagio.base.version import VERSION

__version__ = VERSION

if TYPE_CHECKING:
    from contagio.analysis.analyze import analyze as analyze
    from contagio.analysis.result import Analysis as Analysis
    from contagio.base.errors import ComputationError as ComputationError
    from contagio.base.errors import ContagioError as ContagioError
    from contagio.base.errors import InputError as InputError
    from contagio.base.values import Estimate as Estimate
    from contagio.calculators.screening import Screening as Screening
    from contagio.calculators.screening import screen as screen
    from contagio.calculators.transmission import Risk as Risk
    from contagio.calculators.transmission import risk as risk
    from contagio.conversion.converting import Conversion as Conversion
    from contagio.conversion.converting import convert as convert
    from contagio.examples.copying import Examples as Examples
    from contagio.examples.copying import copy_examples as copy_examples
    from contagio.inference.request import fit as fit
    from contagio.inference.result import ModelFit as ModelFit
    from contagio.model.loading import load_model as load_model
    from contagio.model.model import Model as Model
    from contagio.networks.chance import network_chance as network_chance
    from contagio.networks.loading import load_network as load_network
    from contagio.networks.network import Network as Network
    from contagio.networks.planning import network_treat as network_treat
    from contagio.networks.result import NetworkChance as NetworkChance
    from contagio.networks.result import NetworkPlan as NetworkPlan
    from contagio.networks.result import NetworkRun as NetworkRun
    from contagio.networks.result import NetworkSweep as NetworkSweep
    from contagio.networks.running import network_run as network_run
    from contagio.networks.running import network_sweep as network_sweep
    from contagio.policy.comparison import Comparison as Comparison
    from contagio.policy.comparison import compare as compare
    from contagio.policy.optimal_control import Control as Control
    from contagio.policy.optimal_control import control as control
    from contagio.policy.sobol import Sensitivity as Sensitivity
    from contagio.policy.sobol import sensitivity as sensitivity
    from contagio.reach.request import bounds as bounds
    from contagio.reach.result import Bounds as Bounds
    from contagio.simulation.runs import Ensemble as Ensemble
    from contagio.simulation.runs import Simulation as Simulation
    from contagio.simulation.runs import simulate as simulate
    from contagio.simulation.runs import simulate_many as simulate_many
    from contagio.simulation.stochastic import StochasticSimulation as StochasticSimulation
    from contagio.simulation.stochastic import simulate_stochastic as simulate_stochastic
    from contagio.surveillance.checking import DataCheck as DataCheck
    from contagio.surveillance.checking import check as check
    from contagio.surveillance.estimation import estimate as estimate
    from contagio.surveillance.result import EpidemicEstimate as EpidemicEstimate
    from contagio.surveillance.result import GroupedEstimate as GroupedEstimate

_MODULES = {
    "analysis.analyze": ("analyze",),
    "analysis.result": ("Analysis",),
    "calculators.screening": ("Screening", "screen"),
    "calculators.transmission": ("Risk", "risk"),
    "simulation.runs": ("Ensemble", "Simulation", "simulate", "simulate_many"),
    "simulation.stochastic": ("StochasticSimulation", "simulate_stochastic"),
    "base.errors": ("ComputationError", "ContagioError", "InputError"),
    "examples.copying": ("Examples", "copy_examples"),
    "inference.request": ("fit",),
    "inference.result": ("ModelFit",),
    "conversion.converting": ("Conversion", "convert"),
    "model.loading": ("load_model",),
    "model.model": ("Model",),
    "networks.chance": ("network_chance",),
    "networks.loading": ("load_network",),
    "networks.network": ("Network",),
    "networks.planning": ("network_treat",),
    "networks.result": ("NetworkChance", "NetworkPlan", "NetworkRun", "NetworkSweep"),
    "networks.running": ("network_run", "network_sweep"),
    "policy.comparison": ("Comparison", "compare"),
    "policy.optimal_control": ("Control", "control"),
    "policy.sobol": ("Sensitivity", "sensitivity"),
    "reach.request": ("bounds",),
    "reach.result": ("Bounds",),
    "base.values": ("Estimate",),
    "surveillance.checking": ("DataCheck", "check"),
    "surveillance.estimation": ("estimate",),
    "surveillance.result": ("EpidemicEstimate", "GroupedEstimate"),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'contagio' has no attribute {name!r}")
    return getattr(import_module(f"contagio.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
