"""Who may do what, and clients that behave badly."""

import asyncio
import http.client
import os
import signal
import subprocess
from contextlib import AsyncExitStack, contextmanager, suppress

import aiohttp
import pytest

from tests.support.consoles import chromium, client, console, memory_mb
from tests.support.files import messages

pytestmark = pytest.mark.realtime
UPGRADE = {
    "Upgrade": "websocket",
    "Connection": "Upgrade",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "A" * 22 + "==",
}


def status(served, method, path, headers):
    connection = http.client.HTTPConnection(served.origin.removeprefix("http://"), timeout=60)
    connection.request(method, path, headers=headers)
    return connection.getresponse().status


def test_only_its_own_page_with_the_token_gets_in(tmp_path):
    with console(tmp_path) as served:
        assert served.origin.startswith("http://127.0.0.1:")
        good = {"Authorization": f"Bearer {served.token}"}
        for method, path, more, opened in (
            ("POST", "/stop", {}, 200),
            ("GET", "/socket", UPGRADE, 101),
        ):
            for headers, expected in (
                (good, opened),
                (good | {"Origin": served.origin}, opened),
                ({}, 401),
                ({"Authorization": "Bearer é"}, 401),
                (good | {"Origin": "http://other.invalid"}, 403),
                (good | {"Origin": "null"}, 403),
                (good | {"Host": "other.invalid"}, 403),
            ):
                assert status(served, method, path, more | headers) == expected, (path, headers)
        for path in ("/../server.py", "/%2e%2e%2fserver.py", "/files/guess"):
            assert status(served, "GET", path, good) == 404


@pytest.mark.long
def test_names_cannot_leave_the_folder(tmp_path):
    async def scenario(served):
        async with client(served) as page:
            fields = {"mass": "70", "height": "1.7"}
            for name in ("../out", "/tmp/out", "a\nb: c", "", "x" * 49, ".hidden"):
                assert "refused" in await page.ask("patient", name=name, new=True, fields=fields)
                for do in ("notes", "timeline", "file"):
                    assert "refused" in await page.ask(do, name=name, text="x", what="csv")
                assert "refused" in await page.ask("start", patient=name, mode=name, rig=name)
            spliced = fields | {"mass": "70 kg\nstands_unaided: true\nx: 1"}
            assert "refused" in await page.ask("patient", name="P1", new=True, fields=spliced)
            assert "refused" in await page.ask("patient", name=["P1"])
            assert (await page.ask("patient", name="007", new=True, fields=fields))[
                "result"
            ] == "007"
            assert (
                "already"
                in (await page.ask("patient", name="007", new=True, fields=fields))["refused"]
            )

    with console(tmp_path / "clinic") as served:
        asyncio.run(scenario(served))
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == ["007.yaml"]


@pytest.mark.long
def test_one_commands_and_any_can_stop(tmp_path):
    async def scenario(served):
        async with client(served) as watcher:
            async with client(served) as operator:
                await operator.live(started=True)
                assert await operator.command("stand") == "arm the session first"
                assert await operator.command("sim fault stale:crutch_left") is None
                await operator.until(
                    lambda: not all(check["ok"] for check in operator.view["checks"])
                )
                assert "crutch_left" in await operator.command("arm")
                await operator.command("sim mend")
                await operator.live(failing=[])
                await operator.command("reset")
                await operator.live(faults=[])
                assert await operator.command("arm") is None
                late = await operator.ask("command", text="stand", seen=operator.view["stamp"] - 2)
                assert "held up" in late["refused"]
                assert await watcher.command("stand") == "someone else has the controls"
                assert await operator.command("stand") is None
                await watcher.live(state="stand_up")
                assert await watcher.command("emergency_stop") is None
                await operator.live(response="off", currents_ma={})
                assert await watcher.command("reset") == "someone else has the controls"
            await watcher.until(lambda: watcher.view["controls"] == "free")
            assert await watcher.command("reset") is None

    with console(tmp_path, "demo") as served:
        asyncio.run(scenario(served))


async def flood(served, text):
    with suppress(aiohttp.ClientError, ConnectionError):
        async with client(served, reads=False) as page:
            for _ in range(3000):
                await page.line.send_str(text)
                await asyncio.sleep(0)


@contextmanager
def browser_to_be_killed(url, profile):
    flags = [
        "--headless",
        "--disable-gpu",
        "--no-proxy-server",
        "--disable-background-networking",
        "--remote-debugging-port=0",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        f"--user-data-dir={profile}",
    ]
    if os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium has none for root
    with subprocess.Popen(
        [chromium(), *flags, url], stderr=subprocess.DEVNULL, start_new_session=True
    ) as browser:
        try:
            yield
        finally:
            os.killpg(browser.pid, signal.SIGKILL)


@pytest.mark.long
@pytest.mark.skipif(not chromium(), reason="install Chromium")
def test_no_client_can_disturb_a_standing_patient(tmp_path):
    async def scenario(served):
        async with client(served) as page, AsyncExitStack() as others:
            await page.live(started=True)
            assert [await page.command(text) for text in ("arm", "stand")] == [None, None]
            with browser_to_be_killed(served.url, tmp_path / "browser"):
                await page.until(lambda: page.view["viewers"] == 2)
                # Only now, since it is dropped sooner than a browser may start.
                await others.enter_async_context(client(served, reads=False))
                await page.until(lambda: page.view["viewers"] == 3)
                await page.live(state="stance")
            pids = served.process.pid, served.session_pid()
            before_mb = list(map(memory_mb, pids))
            for text in (
                '{"do": "command", "text": "sit"}',
                '{"do": "sessions"}',
                "[" * 50_000,
                "x" * 200_000,
            ) * 5:
                await flood(served, text)
            await page.until(lambda: page.view["viewers"] == 1)  # the deaf one is dropped too
            assert max(memory_mb(pid) - mb for pid, mb in zip(pids, before_mb, strict=True)) < 15
            assert (await page.live())["state"] == "stance"
            served.process.kill()
            served.process.wait()
        return pids[1]

    with console(tmp_path, "demo") as served:
        session = asyncio.run(scenario(served))
    try:
        (recording,) = tmp_path.glob("*.mcap")
        asyncio.run(until_warned(recording))
    finally:
        os.kill(session, signal.SIGKILL)
    stance_s = messages(recording, "/transitions")[-1][0]
    assert [move["to"] for _, move in messages(recording, "/transitions")] == ["stand_up", "stance"]
    assert messages(recording, "/output")[-1][0] < stance_s + 0.1
    assert {fault["response"] for _, fault in messages(recording, "/faults")} == {"warn"}


async def until_warned(recording):
    async with asyncio.timeout(60):
        while "console_lost" not in [fault["kind"] for _, fault in messages(recording, "/faults")]:
            await asyncio.sleep(0.5)
