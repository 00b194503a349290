"""The plain values that a ring takes and returns."""

from dataclasses import KW_ONLY, dataclass


class NoNodeError(LookupError):
    """The ring is empty, or no live node was found for the key."""


@dataclass(frozen=True)
class Node:
    """A node's description. Weight 0 drains it; `vnodes` and `trim` are set by tuning."""

    name: str
    weight: float = 1.0
    zone: str | None = None
    _: KW_ONLY
    down: bool = False
    vnodes: int | None = None
    tokens: tuple[int, ...] | None = None
    trim: float = 1.0


@dataclass(frozen=True)
class Share:
    """The fraction of all keys that a node's weight asks for, and the fraction it gets."""

    wanted: float
    actual: float


@dataclass(frozen=True)
class Tuning:
    """How tuning ended. `error` is the worst relative miss of a share, that of `worst_node`."""

    reached: bool
    error: float
    worst_node: str | None
