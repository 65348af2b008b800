"""Wait for candidates without a stampede."""

import threading
import time
from collections.abc import Callable

from askt.rules.leasing import Issued
from askt.storage import forks
from askt.storage.contract import Status

_FIRST_PAUSE, LONGEST_PAUSE = 0.005, 0.25
_QUEUE_PAUSE = 1.0


class AskQueue:
    """Waiting asks form a queue, and only its head looks at storage, however many they are.

    A change made in this process wakes the head at once. It also polls, for other processes and for leases that end.
    """

    def __init__(self) -> None:
        self._head = forks.new_lock()
        self._changed = threading.Event()

    def notify(self) -> None:
        if self._head.locked():
            self._changed.set()

    def wait(self, issued: Issued, ask: Callable[[], Issued], seconds: float) -> Issued:
        """Repeat an ask that gave `issued` until it is answered, or the time is up."""
        deadline = time.monotonic() + seconds
        while not answered(issued) and (left := deadline - time.monotonic()) > 0:
            if self._head.acquire(timeout=min(left, _QUEUE_PAUSE)):
                try:
                    return self._poll(ask, deadline)
                finally:
                    self._head.release()
        return issued

    def _poll(self, ask: Callable[[], Issued], deadline: float) -> Issued:
        pause = _FIRST_PAUSE
        while True:
            self._changed.clear()
            issued = ask()
            left = deadline - time.monotonic()
            if answered(issued) or left <= 0:
                return issued
            self._changed.wait(min(pause, left))
            pause = min(2 * pause, LONGEST_PAUSE)


def answered(issued: Issued) -> bool:
    return len(issued.ids) > 0 or issued.status is Status.FINISHED
