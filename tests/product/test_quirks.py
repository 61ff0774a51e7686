"""From `init --move` to three drawn boxes, on a dome that others wrote. It has only RTSP, and only one session."""

import pytest

from tests.support.outside.quirky_dome import first_day


@pytest.mark.slow
def test_a_camera_with_one_stream_is_measured_and_confirmed(tmp_path, monkeypatch):
    monkeypatch.setenv("CAM_1_PASSWORD", "")  # so that it is put back afterwards
    day = first_day(tmp_path, "rtsp-one-session")
    assert day.block["units"]["pan"]["scale"] == pytest.approx(180, abs=1)
    assert day.false_claims == []
    assert day.said == {}
    assert day.events == []
    assert set(day.evidence.values()) == {"picture"}
