import re
from typing import get_args

import pytest
import yaml

from ptzd.control.commands import COMMANDS
from ptzd.site import load_site
from ptzd.site.model.messages import IncidentKind
from tests.support.shared import ROOT

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
IMPORT_GUIDE = DOCS / "guides/import-tables-and-maps.md"


def page_name(page):
    return str(page.relative_to(ROOT))


def blocks(page, language="yaml"):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)


def links(page):
    return re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text())


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def whole_site():
    """Return the site file that the reference opens with."""
    return yaml.safe_load(blocks(DOCS / "reference/site-file.md")[0])


def site_with(example):
    """Add an example to the whole site, as a reader would: new entries, and new keys for a known camera."""
    site = whole_site()
    shown_by_presets = {name: {"position": [9, 9, 1]} for name in ("door", "steps", "drive")}
    targets = site["targets"] | shown_by_presets | example.get("targets", {})
    cameras = site["cameras"] | {
        name: site["cameras"].get(name, {}) | keys for name, keys in example.get("cameras", {}).items()
    }
    return site | example | {"targets": targets, "cameras": cameras}


def load(site, folder):
    (folder / "site.yaml").write_text(yaml.safe_dump(site))
    return load_site(folder / "site.yaml")


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_somewhere(page):
    for file, anchor in links(page):
        linked = page.parent / file if file else page
        assert linked.exists()
        if anchor:
            assert anchor in anchors(linked)


def test_the_index_lists_every_page():
    listed = {DOCS / file for file, _ in links(DOCS / "README.md")}
    pages = [page for group in ("guides", "reference", "explanation") for page in (DOCS / group).glob("*.md")]
    assert [page for page in pages if page not in listed] == []


def test_the_whole_site_of_the_reference_loads(tmp_path):
    assert load(whole_site(), tmp_path).cameras


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page) and page != IMPORT_GUIDE], ids=page_name
)
def test_every_example_fits_into_a_site_file(page, tmp_path):
    for block in blocks(page):
        assert load(site_with(yaml.safe_load(block)), tmp_path).cameras


def test_the_table_of_the_import_guide_gives_its_targets(tmp_path):
    [table] = blocks(IMPORT_GUIDE, "csv")
    (tmp_path / "targets.csv").write_text(table)
    site = load(whole_site() | yaml.safe_load(blocks(IMPORT_GUIDE)[0]), tmp_path)
    assert {name: target.max_gap for name, target in site.targets.items()} == {"gate": 15, "yard": 60}


def test_every_command_is_in_the_manual():
    described = anchors(DOCS / "reference/commands.md")
    assert [name for name in COMMANDS if name not in described] == []


def test_every_event_is_in_the_manual():
    manual = (DOCS / "reference/events.md").read_text()
    source = "".join(path.read_text() for path in (ROOT / "ptzd").rglob("*.py"))
    events = re.findall(r'announce\(\s*"(\w+)"', source)
    assert events
    assert [name for name in events if f"| `{name}` |" not in manual] == []


def test_every_kind_of_incident_is_in_the_manual():
    manual = (DOCS / "reference/incidents.md").read_text()
    assert [kind for kind in get_args(IncidentKind) if f"| `{kind}` |" not in manual] == []
