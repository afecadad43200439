from xml.etree import ElementTree

from fesgait.app.common.config_files import open_mode
from fesgait.states.modes.diagram import to_mermaid, to_svg

SVG = "{http://www.w3.org/2000/svg}"


def test_mermaid_has_every_transition_with_its_signs_escaped():
    text = to_mermaid(open_mode("swing-through"))
    assert text.count(" --> ") == 1 + 10
    assert "s_pre_swing --> s_early_swing : crutch_left #62; crutch_load" in text


def test_svg_is_well_formed_with_an_arrow_for_each_transition():
    root = ElementTree.fromstring(to_svg(open_mode("gait-phase")))
    assert len(root.findall(f"{SVG}path[@marker-end]")) == 4
    assert "load < unloaded" in "".join(root.itertext())
