"""A driver from another package."""

import textwrap

import pytest

from ptzd.errors import BadInput
from ptzd.site import load_site
from ptzd_drivers import kinds
from tests.support.sites import camera, site_data, target, write_site

PLUGIN = """
    from ptzd_drivers import DriverKind
    from ptzd_drivers.sim.camera import SimCamera
    from ptzd_drivers.sim.driver import SimDriver

    def create(endpoint, head):
        print("unit", endpoint.options["unit"])
        return SimDriver(SimCamera(head))

    KIND = DriverKind(create, options=["unit"])
"""


@pytest.fixture(autouse=True)
def _installed(tmp_path, monkeypatch):
    (folder := tmp_path / "packages" / "acme-1.dist-info").mkdir(parents=True)
    (folder / "METADATA").write_text("Name: acme\nVersion: 1\n")
    (folder / "entry_points.txt").write_text("[ptzd.drivers]\nacme = acme:KIND\nbroken = acme:NOTHING\n")
    (folder.parent / "acme.py").write_text(textwrap.dedent(PLUGIN))
    monkeypatch.syspath_prepend(folder.parent)
    monkeypatch.setenv("PYTHONPATH", str(folder.parent), prepend=":")
    kinds._installed.cache_clear()
    yield
    kinds._installed.cache_clear()


def write(folder, **keys):
    return write_site(folder, site_data({"c": camera(**keys)}, {"t": target(0)}))


def test_it_drives_a_camera_and_gets_its_options(tmp_path, ptzd):
    said = ptzd("check", write(tmp_path, url="acme://cam.example", options={"unit": 7}), "--connect")
    assert "unit 7" in said.stdout


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"url": "acme://cam.example", "options": {"unti": 7}}, "no option called 'unti'.*unit"),
        ({"url": "broken://cam.example"}, "driver for broken:// cannot be loaded"),
        ({"url": "acne://cam.example"}, "acme"),
    ],
)
def test_a_mistake_is_named(tmp_path, keys, message):
    with pytest.raises(BadInput, match=message):
        load_site(write(tmp_path, **keys))
