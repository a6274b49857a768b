"""The progress line on a terminal."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from idid_cli.batch.jobs import TICK_SECONDS

DELAY_SECONDS = 0.5
BETWEEN_STAGES = "working [{elapsed}]"


class Bar:
    """Counts files, with the latest stage beside them, or the parts of a lone file's stage."""

    def __init__(self, files: int) -> None:
        from tqdm import tqdm

        # Its watchdog is a thread, which does not mix with forking workers.
        tqdm.monitor_interval = 0
        self.several, self.lock = files > 1, threading.Lock()
        self.line: Any = tqdm(
            desc="files",
            total=files,
            leave=False,
            delay=DELAY_SECONDS,
            unit="",
            miniters=0,
            mininterval=0.1 * self.several,
            smoothing=0,
            bar_format=None if self.several else BETWEEN_STAGES,
        )

    def stage(self, name: str, done: int, total: int) -> None:
        """A total of 0 only moves the clock."""
        with self.lock:
            line = self.line
            if total and self.several:
                line.set_postfix_str(f"{name} {done}/{total}" * (done < total), refresh=False)
            elif total:
                # More stages may follow, so a finished one must not stay up as 100%.
                running = "{l_bar}{bar}| {n_fmt}/{total_fmt} [{elapsed}]"
                line.bar_format = running if done < total else BETWEEN_STAGES
                line.desc, line.total, line.n, line.last_print_n = name, total, done, done
            line.update(0)

    def file_done(self) -> None:
        with self.lock:
            self.line.update(self.several)

    def clear(self) -> None:
        with self.lock:
            self.line.clear()


@contextmanager
def shown(files: int, quiet: bool) -> Iterator[Bar | None]:
    if quiet or not files or not sys.stderr.isatty():
        yield None
        return
    bar, over = Bar(files), threading.Event()

    def keep_time() -> None:
        while not over.wait(TICK_SECONDS):
            bar.stage("", 0, 0)

    # With several files the pool keeps time, as it waits for its workers.
    if not bar.several:
        threading.Thread(target=keep_time, daemon=True).start()
    try:
        yield bar
    finally:
        over.set()
        with bar.lock:
            bar.line.close()
