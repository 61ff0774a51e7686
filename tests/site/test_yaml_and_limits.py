import json
import zipfile
from datetime import time

import jsonschema
import pytest
import yaml

from ptzd.planning.problem import Problem
from ptzd.site import load_site
from ptzd.site.diagnostics import SiteError
from ptzd.site.schema import site_schema
from tests.support.shared import ROOT
from tests.support.sites import camera, make_site, target

TYPED = """\
version: 1
name: 2026
targets:
  no: &usual {position: [1e3, 0, 0], max_gap: 90s}
  on: {<<: *usual, max_gap: 2m}
  012: *usual
profiles:
  night: {start: 22:00, end: 6:30, targets: {no: off}}
"""


def load(folder, content):
    (folder / "site.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_site(folder / "site.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_yaml_means_what_was_typed(tmp_path, encoding):
    site = load(tmp_path, TYPED.replace("\n", "\r\n").encode(encoding))
    assert {name: (loaded.position[0], loaded.max_gap) for name, loaded in site.targets.items()} == {
        "no": (1000, 90),
        "on": (1000, 120),
        "012": (1000, 90),
    }
    assert site.name == "2026"
    assert site.profiles["night"].start == time(22)
    assert site.profiles["night"].end == time(6, 30)
    assert "no" not in site.with_profile("night").targets


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a: " + "[" * 50 + "]" * 50, "32 levels"),
        (
            "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(12)),
            "aliases repeat",
        ),
        ("a: &a [*a]", "no anchor above"),
        ("#" * (33 << 20), "32 MB"),
        ("cameras:\n" + "".join(f" c{n}:\n" for n in range(10_001)), "limit of 10,000"),
        ("targets: bomb.kmz", "unpacks to more than"),
        ("targets: deep.geojson", "nested too deeply"),
        ("targets: entity.kml", "entities"),
    ],
    ids=lambda value: value[:12],
)
def test_limits(tmp_path, text, words):
    with zipfile.ZipFile(tmp_path / "bomb.kmz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", " " * (33 << 20) * ("kmz" in text))
    (tmp_path / "deep.geojson").write_text("[" * 100_000)
    (tmp_path / "entity.kml").write_text('<!DOCTYPE k [<!ENTITY a "b">]><kml>&a;</kml>')
    with pytest.raises(SiteError, match=words):
        load(tmp_path, text)


def test_one_camera_facing_two_thousand_targets_thins_its_views_and_loses_none():
    targets = {f"t{n}": target(n * 137.5, 10 + n / 25, density=(25, 125)[n % 2]) for n in range(2000)}
    problem = Problem(make_site({"c": camera()}, targets))
    assert len(problem.watchers) == 2000
    assert "thinned" in problem.notes[0]


def test_the_published_schema_knows_good_from_bad():
    validator = jsonschema.Draft202012Validator(json.loads(site_schema()))
    demo = yaml.safe_load((ROOT / "ptzd/cli/daemon/demo_site.yaml").read_text())
    validator.validate(demo | {"landmarks": "marks.csv", "mqtt": {"tls": True}})
    assert not validator.is_valid(demo | {"targets": {"a": {"densty": 3}}})
