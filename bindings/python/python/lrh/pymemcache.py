"""A hasher for pymemcache's `HashClient`."""

from . import NoNodeError, Ring

__all__ = ["Hasher"]


class Hasher:
    """Pass this class as `HashClient(servers, hasher=Hasher)`.

    For other settings, weights or a ring file, pass `hasher=lambda: Hasher(ring)`. The ring is
    copied. Its nodes are named as the client names servers: `host:port`, or a socket's path.
    """

    def __init__(self, ring: Ring | None = None) -> None:
        self._ring = Ring() if ring is None else ring.copy()
        self._held_down = {node.name for node in self._ring.nodes if node.down}
        # The client can only use the servers that it adds.
        for name in self._ring:
            self._ring.set_down(name)

    def add_node(self, node: str) -> None:
        """Add a new server, or bring back one that failed."""
        if node not in self._ring:
            self._ring.add(node)
        elif node not in self._held_down:
            self._ring.set_down(node, False)

    def remove_node(self, node: str) -> None:
        """Mark a failed server down. It keeps its tokens, so no other server's key moves."""
        if node not in self._ring:
            raise ValueError(f"no node is named {node!r}")
        self._ring.set_down(node)

    def get_node(self, key: str | bytes) -> str | None:
        """Return the key's server, or None if all are down."""
        try:
            return self._ring.get(key)
        except NoNodeError:
            return None
