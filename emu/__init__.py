"""An agent-based emulator of video-on-demand delivery in a metro network.

The names in `__init__.pyi` are the public API, and every other module is private. They are imported on first use, so
that the command line starts quickly.
"""

import lazy_loader

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name != "PlacementEnv"]  # `from emu import *` has to work without the extra `rl`
