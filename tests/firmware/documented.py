"""The wiring as docs/hub.md gives it."""

import re

from tests.support.files import ROOT


def documented_pins():
    """The pin of each wire in the page's table."""
    page = (ROOT / "docs" / "hub.md").read_text()
    rows = re.findall(r"^\| (A?\d+(?:, A?\d+)*) \| (`.*?`) \|", page, re.MULTILINE)
    return {
        name.strip("`"): pin
        for pins, names in rows
        for pin, name in zip(pins.split(", "), names.split(", "), strict=True)
    }
