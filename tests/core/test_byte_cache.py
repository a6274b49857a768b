"""What the cache keeps, and what it lets go."""

import threading

import numpy as np

from idid_cli.core.byte_cache import ByteCache


def ask(cache, key, size=10):
    return cache.get(key, lambda: (np.zeros(size, np.uint8),))


def test_the_least_recently_used_go_first():
    for cache in ByteCache(30, 99), ByteCache(999, 3):
        first = ask(cache, "a")
        for key in "bcad":
            ask(cache, key)
        assert list(cache.entries) == list("cad") and ask(cache, "a") is first


def test_what_cannot_fit_is_given_and_pushes_nothing_out():
    ask(cache := ByteCache(30, 99), "small")
    assert len(ask(cache, "large", 31)[0]) == 31
    assert list(cache.entries) == ["small"]


def test_an_entry_that_two_threads_make_counts_once():
    cache, both = ByteCache(30, 99), threading.Barrier(2)

    def make():
        both.wait(30)
        return (np.zeros(10, np.uint8),)

    other = threading.Thread(target=cache.get, args=("a", make))
    other.start()
    cache.get("a", make)
    other.join()
    assert cache.bytes == 10
