from .compare import compare_forecasts as compare_forecasts
from .forecasts import Forecast as Forecast
from .forecasts import forecast as forecast
from .parameters import GroupParameters as GroupParameters
from .parameters import group_parameters as group_parameters
from .scorecard import Scorecard as Scorecard
