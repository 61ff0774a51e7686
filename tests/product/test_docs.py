import re

import pytest
import yaml

from ptzd.control.commands import COMMANDS
from ptzd.site import load_site
from tests.support.shared import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    return re.findall(r"```yaml\n(.*?)```", page.read_text(), re.S)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        linked = page.parent / file if file else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", own.lower()).replace(" ", "-") for own in headings]


def test_every_example_fits_into_a_site_file(tmp_path):
    whole = blocks(ROOT / "docs/setup/site-file.md")[0]
    [naming_files] = blocks(ROOT / "docs/setup/tables-and-maps.md")
    for block in {own for page in PAGES for own in blocks(page)} - {naming_files}:
        data = yaml.safe_load(whole)
        data["targets"] |= {name: {"position": [9, 9, 1]} for name in ("door", "steps", "drive", "yard")}
        data["targets"]["porch door"]["position"] = [1, 1, 1]
        example = yaml.safe_load(block)
        example["targets"] = data["targets"] | example.get("targets", {})
        (tmp_path / "site.yaml").write_text(yaml.safe_dump(data | example))
        assert load_site(tmp_path / "site.yaml").cameras


def test_every_command_and_event_is_in_the_manual():
    manual = (ROOT / "docs/running/control.md").read_text()
    source = "".join(path.read_text() for path in (ROOT / "ptzd").rglob("*.py"))
    events = re.findall(r'announce\(\s*"(\w+)"', source)
    assert [name for name in (*COMMANDS, *events) if f"`{name}`" not in manual] == []
