"""Records the real programs' answers for crates/lrh/tests/ketama_recorded.rs.

Run it as root, since two of the servers listen on port 80.
"""

import json
import string
import tempfile
from pathlib import Path

import clusters
from processes import ROOT, Servers
from references import ask_libmemcached, ask_nginx

KEYS = [f"key:{number}" for number in range(1000)]


def case(scheme, cluster, answers, down=()):
    letters = dict(zip(cluster, string.ascii_letters, strict=False))
    return {
        "scheme": scheme,
        "servers": list(cluster.items()),
        "down": down,
        "owners": "".join(letters[name] for name in answers),
    }


def cases(servers):
    unequal = clusters.loopback(clusters.WEIGHTS["10 unequal"])
    spellings = clusters.nginx_spellings() | clusters.nginx_ipv6() | clusters.nginx_default_port()
    for cluster in [clusters.loopback([1] * 25), unequal, spellings, clusters.NGINX_TIE]:
        yield case("nginx", cluster, ask_nginx(servers, cluster, KEYS))
    down = list(unequal)[1:4]
    yield case("nginx", unequal, ask_nginx(servers, unequal, KEYS, down), down)

    numbered = [
        {f"c{index:02}:11211": weight for index, weight in enumerate(weights)}
        for weights in clusters.WEIGHTS.values()
    ]
    for cluster in [*numbered, clusters.LIBMEMCACHED_SPELLINGS, clusters.LIBMEMCACHED_TIE]:
        yield case("libmemcached", cluster, ask_libmemcached(cluster, KEYS))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Servers(Path(folder)) as servers:
        lines = ",\n".join(map(json.dumps, cases(servers)))
    (ROOT / "crates/lrh/tests/ketama_recorded.json").write_text(f"[\n{lines}\n]\n")
