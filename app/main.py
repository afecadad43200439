"""Start the program."""

import gc
import os


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, for nothing
    gc.set_threshold(100_000)  # imports make many objects, and no garbage
    from fesgait.app.cli.program import app

    try:
        app(prog_name="fesgait")
    finally:
        gc.freeze()  # spares the interpreter a search for garbage on its way out


if __name__ == "__main__":
    main()
