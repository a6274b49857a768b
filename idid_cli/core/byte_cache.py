"""A cache that is bounded by what its entries weigh, since their sizes differ a thousandfold."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable

from idid_cli.core.samples import Array

Arrays = tuple[Array, ...]


class ByteCache:
    """The least recently used entries go first."""

    def __init__(self, most_bytes: int, most_entries: int) -> None:
        self.most_bytes, self.most_entries = most_bytes, most_entries
        self.entries: OrderedDict[Hashable, Arrays] = OrderedDict()
        self.bytes = 0
        self.lock = threading.Lock()

    def get(self, key: Hashable, make: Callable[[], Arrays]) -> Arrays:
        with self.lock:
            if key in self.entries:
                self.entries.move_to_end(key)
                return self.entries[key]
        if (size := bytes_in(made := make())) > self.most_bytes:
            return made
        with self.lock:
            # Another thread may have made it meanwhile.
            if self.entries.setdefault(key, made) is made:
                self.bytes += size
            while self.bytes > self.most_bytes or len(self.entries) > self.most_entries:
                self.bytes -= bytes_in(self.entries.popitem(last=False)[1])
        return made

    def clear(self) -> None:
        with self.lock:
            self.entries.clear()
            self.bytes = 0


def bytes_in(arrays: Arrays) -> int:
    return sum(array.nbytes for array in arrays)
