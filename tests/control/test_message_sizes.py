"""Against a real broker that drops a client for a large message, as Mosquitto 2.1 does."""

import base64
import io
import json
import ssl

import pytest
from PIL import Image

from ptzd.control.mqtt.sizes import within
from ptzd.site.model.connections import Tls
from ptzd.site.model.secrets import tls_context
from tests.support.outside.mosquitto import self_signed
from tests.support.program import eventually
from tests.support.sites import camera, site_data, target, write_site


def test_pictures_and_plans_stay_under_the_limit(ptzd, mosquitto):
    mosquitto.stop()
    mosquitto.start("max_packet_size 30000")
    targets = {f"bay {number}": target(number / 100) for number in range(900)}
    mqtt = mosquitto.settings | {"max_bytes": 30_000, "picture_quality": 95}
    heard = mosquitto.listen()
    daemon = ptzd.start("run", write_site(ptzd.folder, site_data({"c": camera()}, targets, mqtt=mqtt)))
    plan = json.loads(eventually(lambda: heard("ptzd/yard/plan"), 90)[-1])
    assert plan["left_out"] == ["targets"]
    assert plan["version"] == 1
    daemon.await_log("message_too_large")
    eventually(lambda: heard("ptzd/yard/camera/c/moving")[-1:] == ["OFF"])
    reply = mosquitto.request("snapshot", {"camera": "c"})
    assert 64 < Image.open(io.BytesIO(base64.b64decode(reply["data"]["jpeg"]))).width < 1920
    assert "JFIF" in eventually(lambda: [jpeg for jpeg in heard("ptzd/yard/camera/c/snapshot") if jpeg])[0]
    config = next(text for topic, text in heard() if topic.startswith("homeassistant/device/"))
    assert "patrol" in json.loads(config)["components"]
    assert heard("ptzd/yard/status") == ["online"]


def test_a_reply_that_is_too_large_says_so():
    cut = json.loads(within(20_000, "t", json.dumps({"status": "ok", "id": 7, "data": "x" * 30_000})))
    assert cut["status"] == "error"
    assert cut["id"] == 7
    assert cut["left_out"] == ["data"]


@pytest.mark.parametrize("is_named", [True, False])
def test_a_named_ca_is_not_held_to_the_strictness_of_python_3_13(tmp_path, monkeypatch, is_named):
    usual = ssl.create_default_context

    def strict(**keys):
        context = usual(**keys)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict)
    context = tls_context(Tls(ca=str(self_signed(tmp_path)[0]) if is_named else None), "mqtt")
    assert bool(context.verify_flags & ssl.VERIFY_X509_STRICT) == (not is_named)
    assert context.check_hostname is True
