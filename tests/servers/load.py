"""HTTP clients for the proxy's tests."""

import itertools
import threading
import time
from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection

from processes import PATIENCE, wait_until

CLIENTS = 4
MAX_REQUESTS = 50_000  # per client
MAX_SECONDS = 60

Answer = namedtuple("Answer", "key started status node")


def fetch(proxy, paths, method="GET", **options):
    """The status and body for each path, over one connection."""
    with closing(HTTPConnection(proxy.address, timeout=PATIENCE)) as connection:
        return [_request(connection, method, path, **options) for path in paths]


def nodes_reached(proxy, paths, **options):
    answers = fetch(proxy, paths, **options)
    assert {status for status, _ in answers} == {200}, proxy.log()
    return [node for _, node in answers]


def _request(connection, method, path, **options):
    connection.request(method, path, **options)
    response = connection.getresponse()
    return response.status, response.read().decode()


class Load:
    """Clients that GET the keys in a cycle. A broken connection raises on leaving."""

    def __init__(self, proxy, keys):
        self.proxy, self.keys = proxy, keys
        self.answers = []
        self._stop = threading.Event()
        self._pool = ThreadPoolExecutor(CLIENTS)

    def __enter__(self):
        shares = (self.keys[client::CLIENTS] for client in range(CLIENTS))
        self._clients = [self._pool.submit(self._run, keys) for keys in shares]
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._pool.shutdown()
        for client in self._clients:
            client.result()

    def _run(self, keys):
        deadline = time.monotonic() + MAX_SECONDS
        with closing(HTTPConnection(self.proxy.address, timeout=PATIENCE)) as connection:
            for key in itertools.islice(itertools.cycle(keys), MAX_REQUESTS):
                started = time.monotonic()
                if self._stop.is_set() or started > deadline:
                    break
                self.answers.append(Answer(key, started, *_request(connection, "GET", key)))

    def expect(self, owners):
        """Waits until every key was asked for again; each such request must reach its owner."""
        now, first = time.monotonic(), len(self.answers)

        def recent():
            return [answer for answer in self.answers[first:] if answer.started > now]

        wait_until(lambda: len({answer.key for answer in recent()}) == len(self.keys), "the load")
        owner = dict(zip(self.keys, owners, strict=True))
        assert [answer for answer in recent() if answer.node != owner[answer.key]] == []
