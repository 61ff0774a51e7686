import pytest
import yaml

from ptzd.site.formats.yaml_text import with_entries_added

NEW = "  new:\n    url: sim://   # a comment\n    zoom: 2"


@pytest.mark.parametrize(
    "text",
    [
        "name: Süd\ncameras:\n  a: {zoom: 1}\n\n# about targets\ntargets:\n  t: {}\n",
        "cameras:\n    a:\n        zoom: 1",
        "cameras:\n  a:\n    zoom: 1\n# the end\n",
        "---\ncameras: {a: {zoom: 1}}\ntargets: {}\n...\n",
        "cameras:   # none yet\ntargets: {}\n",
        "cameras: {}\ntargets: {}\n",
        "name: x",
    ],
)
def test_an_entry_is_added_and_all_else_stays(text):
    before, after = yaml.safe_load(text), with_entries_added(text, "cameras", NEW)
    cameras = (before.get("cameras") or {}) | {"new": {"url": "sim://", "zoom": 2}}
    assert yaml.safe_load(after) == before | {"cameras": cameras}
    assert all(line in after for line in text.splitlines() if line.startswith("#"))


@pytest.mark.parametrize(
    "text", ["cameras: cameras.csv\n", "cameras: {file: cameras.csv}\n", '{"cameras": {}}']
)
def test_a_section_that_holds_no_entries_is_refused(text):
    with pytest.raises(ValueError, match=r"another file|braces"):
        with_entries_added(text, "cameras", NEW)
