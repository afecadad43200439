"""Start the program."""

import atexit
import gc
import os
import signal


def _ignore_late_signals() -> None:
    """Python drops its handlers as it exits, so a late signal would replace our exit code."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, for nothing
    gc.set_threshold(100_000)  # imports make many objects, and no garbage
    from fesgait.app.cli.program import app

    try:
        app(prog_name="fesgait")
    finally:
        atexit.register(_ignore_late_signals)  # registered last, so it runs first
        gc.freeze()  # spares the interpreter a search for garbage on its way out


if __name__ == "__main__":
    main()
