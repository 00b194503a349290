"""Local Rendezvous Hashing: fast, even and stable consistent hashing."""

from ._lrh import Prehashed, Ring, Rollout, __version__
from ._types import Node, NoNodeError, Share, Tuning

__all__ = ["NoNodeError", "Node", "Prehashed", "Ring", "Rollout", "Share", "Tuning", "__version__"]
