"""Read oedometer tests and calibrate a compression law to them.

The public names load on first use, so that the command line starts at once. `__init__.pyi` lists them.
"""

import lazy_loader

from calib.home import redirect_caches as _redirect_caches

_redirect_caches()

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
