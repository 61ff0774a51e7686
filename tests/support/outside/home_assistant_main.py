"""Runs in Home Assistant's own Python: its MQTT integration, with all entity states printed as they change."""

import asyncio
import json
import sys
import tempfile
from pathlib import Path
from unittest.mock import MagicMock

from homeassistant import bootstrap, config_entries, core, loader
from homeassistant.setup import async_setup_component


async def main(port, folder):
    hass = core.HomeAssistant(folder)
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.http = MagicMock()
    hass.config.components.update({"http", "file_upload", "websocket_api"})
    await async_setup_component(hass, "homeassistant", {})
    await hass.async_start()

    @core.callback
    def show(_):
        print(json.dumps({state.name: state.state for state in hass.states.async_all()}), flush=True)

    hass.bus.async_listen("state_changed", show)
    flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
    await hass.config_entries.flow.async_configure(flow["flow_id"], {"broker": "127.0.0.1", "port": port})
    await asyncio.Event().wait()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        Path(name, "configuration.yaml").touch()
        asyncio.run(main(int(sys.argv[1]), name))
