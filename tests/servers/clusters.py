"""The clusters on which we must agree with nginx and libmemcached."""

from processes import free_addresses, free_port, spare_host

WEIGHTS = {
    "3 equal": [1] * 3,
    "10 unequal": [1, 2, 3, 1, 5, 8, 1, 2, 13, 4],
    # At these sizes libmemcached's rounding gives each server 39 digests, not 40.
    "25 equal": [1] * 25,
    "47 equal": [1] * 47,
    "50 equal": [1] * 50,
    "25 unequal": [1 + index % 7 for index in range(25)],
    # libmemcached gives the light server no token at all.
    "3 lopsided": [1, 300, 700],
}

# Each pair shares a token, which decides about 1% of the keys.
NGINX_TIE = {"unix:125.sock": 1, "unix:720.sock": 1}
LIBMEMCACHED_TIE = {"cache1221": 1, "cache371": 1}

LIBMEMCACHED_SPELLINGS = {
    "/run/by-server-add.sock": 1,
    "/run/by-socket-add.sock:0": 2,
    "127.0.0.1:11211": 1,
    "127.0.0.1:11212": 3,
    "127.0.0.2:1121": 1,
    "::2:11211": 1,
    "::2:11213": 1,
    "Cache-A:11211": 2,
    "[::1]:11211": 1,
    "[::1]:11212": 2,
    "cache-b": 1,
}


def loopback(weights):
    return dict(zip(free_addresses(len(weights)), weights, strict=True))


def nginx_spellings():
    return {
        "UNIX:upper.sock": 1,
        "unix:lower.sock": 2,
        "unix:digits:80": 1,
        f"127.0.0.1:0{free_port()}": 1,
        f"127.0.0.1:{free_port()}": 3,
    }


def nginx_ipv6():
    return {f"[::1]:{free_port()}": 1, f"[0:0:0:0:0:0:0:1]:{free_port()}": 2}


def nginx_default_port():
    return {spare_host(): 1, f"{spare_host()}:80": 1}
