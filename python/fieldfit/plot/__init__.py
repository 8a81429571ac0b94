"""Pictures of fields, models and fits. They need Matplotlib: ``pip install "fieldfit[plot]"``.

Each function draws on ``ax`` if it is given, and otherwise on a new figure.
"""

from ._correlation import autocorrelation
from ._diagnostics import diagnostics
from ._field import field, tiles
from ._forecast import forecast
from ._gpac import gpac
from ._spectrum import spectrum

__all__ = ["autocorrelation", "diagnostics", "field", "forecast", "gpac", "spectrum", "tiles"]
