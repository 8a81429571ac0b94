from collections.abc import Callable

from ._boundary import *  # noqa: F403
from ._complete import *  # noqa: F403
from ._conjugate_gradients import *  # noqa: F403
from ._dense import *  # noqa: F403
from ._gaps import *  # noqa: F403
from ._iterative import *  # noqa: F403
from ._lattice import *  # noqa: F403
from ._residuals import *  # noqa: F403
from ._sample import *  # noqa: F403
from ._search import *  # noqa: F403
from ._solver import *  # noqa: F403
from ._spectra import *  # noqa: F403
from ._starma import *  # noqa: F403
from ._text import *  # noqa: F403
from ._whittle import *  # noqa: F403

build: str

def supports_v3() -> bool: ...
def set_num_threads(count: int, /) -> None: ...
def num_threads() -> int: ...
def set_worker(worker: bool, /) -> bool: ...
def set_stop_check(check: Callable[[], None], /) -> None: ...
def set_limits(error: type[Exception], nbytes: float, /) -> None: ...
