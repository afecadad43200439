"""Lab Streaming Layer multicasts, so its tests run in a network namespace with only loopback.

Run as a module, this is either the inside of such a test, or an outlet for it to read.
"""

import fcntl
import json
import os
import runpy
import socket
import struct
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import cache, wraps
from pathlib import Path

CONFIGURATION = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {127.0.0.1}
"""
_ROOT = Path(__file__).parents[2]
_SET_FLAGS, _UP = 0x8914, 1  # SIOCSIFFLAGS and IFF_UP


@cache
def _unshare():
    for command in (["unshare", "-n"], ["unshare", "-rn"]):
        try:
            subprocess.run([*command, "true"], check=True, capture_output=True)
            return command
        except (OSError, subprocess.CalledProcessError):
            continue
    return None


def confined(test):
    """Runs the test in a process of its own. Its fixtures are paths, and include tmp_path."""

    @wraps(test)
    def outside(**paths):
        import pytest

        if not _unshare():
            pytest.skip("LSL needs a network namespace: allow 'unshare -rn'")
        (file := paths["tmp_path"] / "lsl_api.cfg").write_text(CONFIGURATION)
        where = [test.__code__.co_filename, test.__name__, json.dumps(paths, default=str)]
        done = subprocess.run(
            [*_unshare(), sys.executable, "-m", __name__, "test", *where],
            cwd=_ROOT,
            env=os.environ | {"LSLAPICFG": str(file)},
            capture_output=True,
            text=True,
            check=False,
        )
        print(done.stdout)
        assert done.returncode == 0, done.stderr[-4000:]

    return outside


def library():
    """pylsl, but only where it can reach nobody."""
    assert [name for _, name in socket.if_nameindex()] == ["lo"]
    assert Path(os.environ["LSLAPICFG"]).read_text() == CONFIGURATION
    import pylsl

    return pylsl


@contextmanager
def outlet(name, labels, rate_hz, rows, delay_s=0.0, chunk=1, form="float32"):
    """Another process, which sends `rows` round and round, each `delay_s` after its stamp."""
    command = [sys.executable, "-m", "tests.support.lsl", "outlet"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, text=True) as process:
        try:
            with process.stdin:
                json.dump([name, labels, rate_hz, rows, delay_s, chunk, form], process.stdin)
            yield process
        finally:
            process.kill()


def _send(name, labels, rate_hz, rows, delay_s, chunk, form):
    pylsl, parent = library(), os.getppid()
    info = pylsl.StreamInfo(name, "Test", len(rows[0]), rate_hz, form, f"test {os.getpid()}")
    if labels:
        info.set_channel_labels(labels)
    sender, start_s, sent = pylsl.StreamOutlet(info), pylsl.local_clock(), 0
    while os.getppid() == parent:
        sent += chunk
        stamp_s = start_s + sent / rate_hz
        time.sleep(max(0, stamp_s - pylsl.local_clock()))
        sender.push_chunk(
            [rows[n % len(rows)] for n in range(sent - chunk, sent)], stamp_s - delay_s
        )


def _run(file, name, paths):
    library()
    with socket.socket() as handle:
        fcntl.ioctl(handle, _SET_FLAGS, struct.pack("16sH22x", b"lo", _UP))
    test = runpy.run_path(file)[name].__wrapped__
    test(**{key: Path(value) for key, value in json.loads(paths).items()})


if __name__ == "__main__":
    _run(*sys.argv[2:]) if sys.argv[1] == "test" else _send(*json.load(sys.stdin))
