"""The process in which a control law runs, so that it cannot hold up or crash the controller.

It gets (time_s, signals, state), and answers each with levels. Any text that it sends is a failure.
"""

import os
import select
import signal
import socket
import sys
import threading
import time
import traceback
from pathlib import PurePath

from fesgait.controller.laws.law import NoLaw, find_law
from fesgait.controller.laws.limits import LONGEST_STEP_S, OVERRUN
from fesgait.controller.processes.socket_pair import SocketEnd
from fesgait.controller.tick.law_levels import checked_levels

_MOST_WORDS = 300


def _describe(error: BaseException) -> str:
    """With the last line of the law's own code that it passed through."""
    if isinstance(error, NoLaw):
        return str(error)
    words = f"{type(error).__name__}: {error}"[:_MOST_WORDS]
    frames = traceback.extract_tb(error.__traceback__)
    own = [f for f in frames if not any(p in f.filename for p in ("-packages", "<frozen", "laws/"))]
    return words + "".join(f" at {PurePath(f.filename).name}:{f.lineno}" for f in own[-1:])


def _end_with(parent: int) -> None:
    """A law that hangs never sees its line close."""
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


def _serve(line: SocketEnd, name: str, muscles: list[str]) -> None:
    law = find_law(name)()
    line.send({})
    while not line.closed:
        select.select([line], [], [])
        for question in line.receive():
            began_s = time.thread_time()
            answer = law.step(*question)
            try:
                late = time.thread_time() - began_s > LONGEST_STEP_S
                line.send(OVERRUN if late else checked_levels(answer, muscles))
            except ValueError as error:
                line.send(str(error))


def main() -> None:
    descriptor, name, *muscles = sys.argv[1:]
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the session
    threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    line = SocketEnd(socket.socket(fileno=int(descriptor)))
    try:
        _serve(line, name, muscles)
    except BaseException as error:
        line.send(_describe(error))


if __name__ == "__main__":
    main()
