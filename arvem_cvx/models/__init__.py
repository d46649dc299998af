"""The blocks of (P1) as CVXPY models. Importing this package loads CVXPY."""

from .block import Answer
from .frequency import FrequencyModel
from .power import PowerModel, PowerRatioModel
from .server import ServerModel
from .size import SizeModel

__all__ = ["Answer", "FrequencyModel", "PowerModel", "PowerRatioModel", "ServerModel", "SizeModel"]
