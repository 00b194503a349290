import pytest

from lrh import Node, Ring
from lrh.pymemcache import Hasher

KEYS = [f"user:{number}" for number in range(2000)]


def test_a_removed_server_is_only_down():
    names = [f"cache{number}:11211" for number in range(20)]
    hasher, ring = Hasher(), Ring(names)
    for name in names * 2:
        hasher.add_node(name)
    hasher.remove_node(names[0])
    ring.set_down(names[0])
    assert list(map(hasher.get_node, KEYS)) == ring.get_many(KEYS)
    hasher.add_node(names[0])
    assert list(map(hasher.get_node, KEYS)) == Ring(names).get_many(KEYS)
    with pytest.raises(ValueError, match="unknown"):
        hasher.remove_node("unknown")


def test_only_servers_that_the_client_added_and_the_ring_has_up_are_used():
    ring = Ring(["added", "not added", Node("down", down=True)])
    hasher = Hasher(ring)
    assert hasher.get_node("key") is None
    hasher.add_node("added")
    hasher.add_node("down")
    assert set(map(hasher.get_node, KEYS)) == {"added"}
    assert not ring.node("not added").down
