"""The vectors that pin the mapping. Run as a script, this needs nothing but the package."""

import json
from pathlib import Path

from lrh import Node, Prehashed, Ring

VECTORS = Path(__file__).resolve().parents[3] / "crates/lrh/tests/vectors.json"


def key_of(vector):
    if "bytes" in vector:
        return bytes.fromhex(vector["bytes"])
    return int(vector["u64"]) if "u64" in vector else Prehashed(int(vector["hash"], 16))


def from_arguments(stored, secret):
    names = ["scheme", "vnodes", "candidates", "window", "arc", "max_scan"]
    settings = {name: stored.get(name) for name in names}
    nodes = [Node(**node) for node in stored["nodes"]]
    return Ring(nodes, seed=int(stored["seed"]), secret=secret, **settings)


def test_vectors():
    checked = 0
    for case in json.loads(VECTORS.read_bytes())["cases"]:
        stored, secret, vectors = case["ring"], case.get("secret"), case["keys"]
        keys = list(map(key_of, vectors))
        read = Ring.from_json(json.dumps(stored), secret=secret)
        for ring in [read, from_arguments(stored, secret)]:
            assert ring.fingerprint == case["fingerprint"], case["name"]
            assert ring.get_many(keys) == [vector["owner"] for vector in vectors], case["name"]
            for key, vector in zip(keys, vectors, strict=True):
                assert ring.get(key) == vector["owner"], vector
                assert ring.ranking(key)[:10] == vector["ranking"], vector
                assert ring.replicas(key, 3, spread=True) == vector["spread"], vector
        checked += len(keys)
    assert checked > 300
    print(f"{checked} vectors agree")


if __name__ == "__main__":
    test_vectors()
