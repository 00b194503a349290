"""pymemcache's `HashClient` with our hasher, in front of ten memcached servers."""

import time

import clusters
from processes import free_addresses, wait_until
from pymemcache.client.hash import HashClient
from references import Libmemcached, holders

from lrh import Ring
from lrh.pymemcache import Hasher

KEYS = [f"user:{number}" for number in range(10_000)]


def test_stopping_a_server_loses_only_its_keys(servers):
    memcacheds = {address: servers.memcached(address) for address in free_addresses(10)}
    client = HashClient(
        memcacheds,
        hasher=Hasher,
        ignore_exc=True,
        retry_attempts=0,
        dead_timeout=3600,
        default_noreply=False,
    )
    assert client.set_many(dict.fromkeys(KEYS, "value")) == []
    before = holders(memcacheds, KEYS)
    assert before == Ring(list(memcacheds)).get_many(KEYS)

    victim = before[0]
    its_keys = {key for key, holder in zip(KEYS, before, strict=True) if holder == victim}
    memcacheds[victim].kill()
    wait_until(lambda: client.get(KEYS[0]) or client._dead_clients, "the client to notice")
    assert set(KEYS) - client.get_many(KEYS).keys() == its_keys

    assert client.set_many(dict.fromkeys(its_keys, "refilled")) == []
    assert len(client.get_many(KEYS)) == len(KEYS)

    # The server comes back empty, and takes back exactly its own keys.
    memcacheds[victim].start()
    client.dead_timeout = 0
    time.sleep(0.01)
    assert set(KEYS) - client.get_many(KEYS).keys() == its_keys
    client.close()


def test_it_finds_what_libmemcached_stored(servers):
    cluster = clusters.loopback(clusters.WEIGHTS["10 unequal"])
    for address in cluster:
        servers.memcached(address)
    with Libmemcached(cluster) as writer:
        for key in KEYS:
            writer.set(key)
    ring = Ring(cluster, scheme="libmemcached", candidates=1)
    client = HashClient(cluster, hasher=lambda: Hasher(ring))
    assert len(client.get_many(KEYS)) == len(KEYS)
    client.close()
