"""Print pip constraints that hold each dependency at the lowest version that we claim to run on."""

import re
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).parent.parent / "pyproject.toml"

if __name__ == "__main__":
    for requirement in tomllib.loads(PYPROJECT.read_text())["project"]["dependencies"]:
        if not (bound := re.match(r"([\w.-]+)>=([\d.]+)", requirement)):
            raise SystemExit(f"{PYPROJECT}: {requirement} has no lower bound. Give it one.")
        print(f"{bound[1]}=={bound[2]}")
