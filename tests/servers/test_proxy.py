"""`lrh-proxy` in front of ten nginx processes."""

import os
import subprocess

import clusters
import pytest
from load import Load, fetch, nodes_reached
from processes import BINARIES, free_addresses, lrh, route, wait_until
from references import ask_nginx, upstream_block

from lrh import Ring

KEYS = [f"/item/{number}" for number in range(1000)]
OFTEN = ["--health-interval", "0.05"]
NEVER_AGAIN = ["--health-interval", "3600"]
LOCATIONS = """
    location = /health { if (-f sick) { return 503; } return 200; }
    location /crash { access_log crashes; return 444; }"""


@pytest.fixture
def backends(servers):
    return {name: servers.backend(name, LOCATIONS) for name in free_addresses(10)}


@pytest.fixture
def ring(tmp_path, backends):
    """A tuned ring file with unequal weights."""
    lines = (f"{name} {1 + index % 3}\n" for index, name in enumerate(backends))
    (tmp_path / "nodes.txt").write_text("".join(lines))
    lrh("tune", tmp_path / "nodes.txt", "-o", tmp_path / "ring.toml")
    return tmp_path / "ring.toml"


def wait_for_log(proxy, text, times=1):
    wait_until(lambda: proxy.log().count(text) >= times, f"{text!r} in the log")


def test_killing_a_backend_moves_only_its_keys_until_it_is_back(servers, backends, ring):
    victim = next(iter(backends))
    owners, without = route(ring, KEYS), route(ring, KEYS, "--down", victim)
    assert {old for old, new in zip(owners, without, strict=True) if old != new} == {victim}
    proxy = servers.proxy(ring, *OFTEN, "--threads", "2")
    with Load(proxy, KEYS) as load:
        load.expect(owners)
        backends[victim].kill()
        load.expect(without)
        wait_for_log(proxy, f"{victim} is unhealthy")
        backends[victim].start()
        wait_for_log(proxy, f"{victim} is healthy")
        load.expect(owners)
    allowed = {*zip(KEYS, owners, strict=True), *zip(KEYS, without, strict=True)}
    assert {(answer.key, answer.node) for answer in load.answers} == allowed
    assert {answer.status for answer in load.answers} == {200}


def test_refused_connections_follow_the_ranking_before_any_check_fails(servers, backends, ring):
    proxy = servers.proxy(ring, *NEVER_AGAIN)
    assert nodes_reached(proxy, KEYS) == route(ring, KEYS)
    dead = list(backends)[:7]
    for name in dead:
        backends[name].kill()
    owners = route(ring, KEYS, *(f"--down={name}" for name in dead))
    assert nodes_reached(proxy, KEYS) == owners
    assert nodes_reached(proxy, KEYS[:50], method="POST", body=b"data") == owners[:50]
    for backend in backends.values():
        backend.kill()
    assert fetch(proxy, ["/"]) == [(503, "")]


@pytest.mark.parametrize(("method", "deliveries"), [("GET", 2), ("POST", 1)])
def test_a_dropped_request_is_resent_once_if_idempotent(
    servers, backends, ring, method, deliveries
):
    proxy = servers.proxy(ring)
    assert fetch(proxy, ["/crash"], method) == [(502, "")]
    logs = [(backend.folder / "crashes").read_text() for backend in backends.values()]
    assert sum(map(bool, logs)) == deliveries


def test_reloads_drop_no_request(servers, backends, tmp_path):
    ring, draft = tmp_path / "nodes.txt", tmp_path / "draft.txt"
    names = list(backends)
    ring.write_text("\n".join(names[:6]))
    proxy = servers.proxy(ring)
    with Load(proxy, KEYS) as load:
        load.expect(route(ring, KEYS))
        for count, members in enumerate([names, names[5:], names[:5], names[1:]], start=1):
            draft.write_text("\n".join(members))
            draft.rename(ring)
            wait_for_log(proxy, "reloaded", count)
            load.expect(route(ring, KEYS))
    assert {answer.status for answer in load.answers} == {200}


def test_a_bad_file_keeps_the_old_ring(servers, ring):
    good, owners = ring.read_text(), route(ring, KEYS)
    bad_files = [
        good.replace("version = 1", "version = 99"),
        good.replace("weight = 1.0", "weight = -1.0"),
        good.replace("127.0.0.1:", "127.0.0.1:9", 1),  # no such port
        "",
    ]
    proxy = servers.proxy(ring)
    with Load(proxy, KEYS) as load:
        for count, text in enumerate(bad_files, start=1):
            ring.write_text(text)
            wait_for_log(proxy, "keeping the old ring", count)
        ring.unlink()
        wait_for_log(proxy, "keeping the old ring", len(bad_files) + 1)
        load.expect(owners)
    assert {(answer.key, answer.node) for answer in load.answers} == {
        *zip(KEYS, owners, strict=True)
    }
    ring.write_text(good.replace("seed = 0", "seed = 1"))
    wait_for_log(proxy, "reloaded")
    assert nodes_reached(proxy, KEYS) == route(ring, KEYS) != owners


def test_a_reload_keeps_what_the_health_checks_found(servers, backends, ring):
    sick = next(iter(backends))
    (backends[sick].folder / "sick").touch()
    proxy = servers.proxy(ring, "--health-path", "/health", *NEVER_AGAIN)
    wait_for_log(proxy, f"{sick} is unhealthy")
    ring.write_text(ring.read_text().replace("seed = 0", "seed = 1"))
    wait_for_log(proxy, "reloaded")
    assert nodes_reached(proxy, KEYS) == route(ring, KEYS, "--down", sick)


def test_a_healthy_node_stays_down_if_the_file_says_so(servers, backends, ring):
    name = next(iter(backends))
    owners = route(ring, KEYS, "--down", name)
    edited = Ring.load(ring)
    edited.set_down(name)
    edited.save(ring)
    assert edited.get_many(KEYS) == owners
    assert nodes_reached(servers.proxy(ring, *OFTEN), KEYS) == owners


@pytest.mark.parametrize(
    ("source", "path", "headers", "key"),
    [
        ("path", "/{}?page=2", {}, "/{}"),
        ("uri", "/a%20b?page={}", {}, "/a%20b?page={}"),
        ("header:X-User", "/", {"x-user": "{}"}, "{}"),
        ("header:X-User", "/{}?page=2", {}, "/{}"),
        ("cookie:id", "/", {"Cookie": "idle=1; sid=2; id={}=; z=3"}, "{}="),
        ("cookie:id", "/{}", {"Cookie": "id="}, "/{}"),
    ],
)
def test_key_sources(servers, ring, source, path, headers, key):
    proxy = servers.proxy(ring, "--key", source)
    reached = []
    for number in range(50):
        filled = {name: value.format(number) for name, value in headers.items()}
        reached += nodes_reached(proxy, [path.format(number)], headers=filled)
    assert reached == route(ring, [key.format(number) for number in range(50)])


def test_a_keyed_ring_takes_its_secret_from_a_file_or_the_environment(servers, ring, tmp_path):
    secret = tmp_path / "secret"
    secret.write_text("0123456789abcdef" * 2)
    lrh("init", tmp_path / "nodes.txt", "--secret-file", secret, "-o", tmp_path / "keyed.toml")
    owners = route(tmp_path / "keyed.toml", KEYS, "--secret-file", secret)
    for proxy in [
        servers.proxy(tmp_path / "keyed.toml", "--secret-file", secret),
        servers.proxy(tmp_path / "keyed.toml", env=os.environ | {"LRH_SECRET": secret.read_text()}),
    ]:
        assert nodes_reached(proxy, KEYS) == owners


def test_it_can_stand_in_for_nginx(servers, tmp_path):
    cluster = clusters.loopback([1, 2, 3])
    owners = ask_nginx(servers, cluster, KEYS)
    for name in cluster:
        servers.backend(name)
    (tmp_path / "upstream.conf").write_text(upstream_block(cluster))
    proxy = servers.proxy(tmp_path / "upstream.conf", "--scheme", "nginx", "--candidates", "1")
    assert nodes_reached(proxy, KEYS) == owners


def test_unix_sockets_and_host_names(servers, tmp_path):
    (address,) = free_addresses(1)
    socket = f"unix:{tmp_path}/b.sock"
    addresses = {socket: socket, address.replace("127.0.0.1", "localhost"): address}
    for listen in addresses.values():
        servers.backend(listen)
    ring = tmp_path / "nodes.txt"
    ring.write_text("\n".join(addresses))
    proxy = servers.proxy(ring)
    assert nodes_reached(proxy, KEYS) == [addresses[name] for name in route(ring, KEYS)]


@pytest.mark.parametrize(
    ("nodes", "options", "code", "message"),
    [
        ("127.0.0.1:99999", [], 1, "127.0.0.1:99999"),
        ("{} 0", [], 1, "no live node"),
        ("{}", ["--listen", "{}"], 1, "cannot listen"),
        ("{}", ["--key", "body"], 2, "expected path"),
        ("{}", ["--health-interval", "0"], 2, "expected a number"),
    ],
)
def test_a_bad_start_names_the_cause(servers, tmp_path, nodes, options, code, message):
    taken = servers.backend(*free_addresses(1)).address
    (tmp_path / "nodes.txt").write_text(nodes.format(taken))
    command = [BINARIES / "lrh-proxy", tmp_path / "nodes.txt", *(o.format(taken) for o in options)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=30)
    assert (done.returncode, message in done.stderr) == (code, True), done.stderr
