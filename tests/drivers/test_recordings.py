"""Recordings that `ptzd probe --record` made, replayed to the drivers."""

import json
from pathlib import Path

import pytest
import yaml

from ptzd_drivers.http.recording import MANIFEST
from tests.support.recordings import assert_replays
from tests.support.sites import two_masts, write_site

RECORDINGS = sorted(path.parent for path in Path(__file__).with_name("recordings").glob(f"*/{MANIFEST}"))


@pytest.mark.parametrize("folder", RECORDINGS, ids=lambda folder: folder.name)
async def test_a_real_camera_is_read_as_its_recording_says(folder, monkeypatch):
    await assert_replays(folder, monkeypatch)


@pytest.mark.parametrize("protocol", ["onvif", "axis", "nipca", "ptdc", "pantiltcontrol"])
async def test_a_new_recording_is_a_fixture_as_it_is(ptzd, monkeypatch, protocol):
    site = ptzd.simulate(write_site(ptzd.folder, two_masts()), "--protocol", protocol)
    url = yaml.safe_load(site.read_text())["cameras"]["east"]["url"]
    ptzd("probe", url.replace("//", "//ptzd:simulated@"), "--record", "recording")
    manifest = json.loads((ptzd.folder / "recording" / MANIFEST).read_text(), parse_constant=pytest.fail)
    assert manifest["abilities"]["model"]
    await assert_replays(ptzd.folder / "recording", monkeypatch)
