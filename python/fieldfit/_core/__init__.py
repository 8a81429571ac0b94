"""The compiled core: the x86-64-v3 build where the processor runs it, else the baseline.

``FIELDFIT_BASELINE=1`` forces the baseline. The stub files beside this one give the signatures.
"""

import os
from importlib import import_module
from importlib.util import find_spec

_module = import_module("._baseline", __name__)
build = "baseline"
if (
    os.environ.get("FIELDFIT_BASELINE", "") in ("", "0")
    and _module.supports_v3()
    and find_spec("._v3", __name__)
):
    _module = import_module("._v3", __name__)
    build = "x86-64-v3"

globals().update({name: value for name, value in vars(_module).items() if name[0] != "_"})
