"""Install the package as users do, into a new environment, and run it away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest

from tests.support.files import ROOT, messages
from tests.support.processes import fesgait

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


@pytest.fixture
def source(tmp_path):
    litter = shutil.ignore_patterns(".*", "__pycache__", "sessions", "build", "dist", "*.egg-info")
    return shutil.copytree(ROOT, tmp_path / "source", ignore=litter)


def run_installed(tmp_path, requirement):
    home = tmp_path / "env"
    venv.create(home)
    # The new environment borrows our dependencies. The editable install does not come along,
    # because .pth files are not followed from a .pth file.
    (site,) = home.glob("lib/*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = home / "bin" / "python"
    subprocess.run(
        [python, *PIP[1:], "install", *OFFLINE, "--ignore-installed", requirement], check=True
    )
    work = tmp_path / "work"
    (work / "configs").mkdir(parents=True)
    (work / "sim.py").write_text("raise SystemExit('shadowed')")
    where = "import fesgait.sim; print(fesgait.sim.__file__)"
    assert subprocess.check_output([python, "-c", where], cwd=work, text=True).startswith(str(site))
    command = [home / "bin" / "fesgait", "sim", "swing-through", "--strides", "2", "--json"]
    result = json.loads(subprocess.check_output(command, cwd=work))
    assert (result["strides"], result["fell"]) == (2, False)
    assert (work / result["picture"]).is_file()
    assert (site / "fesgait/configs/schemas/mode.json").is_file()


@pytest.mark.long
def test_wheel(tmp_path, source):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, source], check=True)
    (wheel,) = tmp_path.glob("fesgait-*.whl")
    shutil.rmtree(source)
    run_installed(tmp_path, wheel)


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_git_url(tmp_path, source):
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init", "-q"], ["add", "."], ["commit", "-qm", "test", "--no-gpg-sign"]):
        subprocess.run([*git, *step], check=True)
    run_installed(tmp_path, f"git+{source.as_uri()}")


@pytest.mark.long
@pytest.mark.realtime
def test_an_outside_package_adds_a_driver(tmp_path):
    example = shutil.copytree(ROOT / "examples" / "fesgait-metronome", tmp_path / "example")
    command = ("run", "gait-phase", "--rig", example / "rig.yaml", "--patient", "simulated")
    assert "no driver 'metronome' is installed" in fesgait(*command, cwd=tmp_path).stderr

    subprocess.run([*PIP, "install", *OFFLINE, "--target", tmp_path / "site", example], check=True)
    env = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    done = fesgait(*command, "--seconds", 1.5, "--json", cwd=tmp_path, env=env)
    recording = tmp_path / json.loads(done.stdout)["recording"]
    assert [move["to"] for _, move in messages(recording, "/transitions")] == ["swing", "stance"]
