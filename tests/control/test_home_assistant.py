import pytest

from tests.support.outside.home_assistant import home_assistant
from tests.support.program import eventually, free_port
from tests.support.sites import target, two_masts, write_site


@pytest.mark.slow
def test_what_the_real_one_shows(ptzd, mosquitto):
    night = {"targets": {"moon": "off", "owl": target(10)}}
    data = two_masts(mqtt=mosquitto.settings, profiles={"night": night})
    data["targets"]["moon"] = target(0, 90_000, max_gap=1)
    data["cameras"]["east"]["url"] = f"onvif://127.0.0.1:{free_port()}"
    data["history"] = {"pictures": True}
    with home_assistant(mosquitto) as states:

        def expect(site="yard", **wanted):
            named = {f"ptzd {site} {name.replace('_', ' ')}": state for name, state in wanted.items()}
            eventually(lambda: named.items() <= states().items(), 60)

        daemon = ptzd.start("run", write_site(ptzd.folder, data))
        expect(
            moon_overdue="on",
            gate_overdue="off",
            west_online="on",
            east_online="off",
            west_view="off",
            Patrol="on",
        )
        assert states()["ptzd yard owl overdue"] in ("unavailable", "unknown")
        eventually(lambda: states()["ptzd yard gate picture"][:2] == "20", 60)  # an image's state is its date
        ptzd("ctl", "set_profile", "name=night")
        expect(moon_overdue="unavailable", owl_overdue="off", Profile="night")
        daemon.stop()
        expect(gate_overdue="unavailable", west_online="unavailable")
        ptzd.start("run", write_site(ptzd.folder, data | {"name": "depot"}))
        expect("depot", west_online="on")
        eventually(lambda: not [name for name in states() if "yard" in name])
