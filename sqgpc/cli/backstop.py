"""A script that kills its parent once that leaves a request to end unread for a while.

Its standard input is the parent's socket of signals, which it only peeks at.
"""

import contextlib
import os
import signal
import socket
import sys
import time


def watch(parent: int, patience: float) -> None:
    signals = socket.socket(fileno=0)
    while os.getppid() == parent and (unread := signals.recv(4096, socket.MSG_PEEK)):
        if _asks_to_end(unread):
            time.sleep(patience)
            with contextlib.suppress(BlockingIOError):
                unread = signals.recv(4096, socket.MSG_PEEK | socket.MSG_DONTWAIT)
                if _asks_to_end(unread) and os.getppid() == parent:
                    os.kill(parent, signal.SIGKILL)
        time.sleep(0.1)


def _asks_to_end(numbers: bytes) -> bool:
    return signal.SIGTERM in numbers or signal.SIGHUP in numbers or numbers.count(signal.SIGINT) > 1


if __name__ == "__main__":
    watch(int(sys.argv[1]), float(sys.argv[2]))
