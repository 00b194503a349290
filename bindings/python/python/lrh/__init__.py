"""Local Rendezvous Hashing: fast, even and stable consistent hashing."""

from ._lrh import Ring, Rollout, __version__
from ._types import Node, NoNodeError, Share, Tuning

__all__ = ["NoNodeError", "Node", "Ring", "Rollout", "Share", "Tuning", "__version__"]
