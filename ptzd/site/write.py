"""Site data as YAML that people can go on editing."""

from collections.abc import Sequence
from datetime import time
from typing import Any

import numpy as np
import yaml
from pydantic import BaseModel, SecretStr

from ptzd.site.model.ground import Terrain
from ptzd.site.model.rig import Rig
from ptzd.site.model.site import Site
from ptzd.site.model.sun import SunTime


def as_data(value: Any) -> Any:
    """Return what the user set, as plain data. Secrets come out as they were written."""
    match value:
        case SecretStr():
            return value.get_secret_value()
        case BaseModel():
            written = [
                key for key in type(value).model_fields if key in value.model_fields_set and key != "model"
            ]
            data = {key: as_data(getattr(value, key)) for key in written}
            endless = {"pan": "endless"} if isinstance(value, Rig) and data.get("pan", ()) is None else {}
            off = {
                key: False
                for key, item in data.items()
                if item is None and type(value).model_fields[key].default
            }
            return {key: item for key, item in (data | off | endless).items() if item is not None}
        case dict():
            return {key: as_data(item) for key, item in value.items()}
        case list() | tuple():
            return [as_data(item) for item in value]
        case Terrain():
            return {"file": value.path, "unit": value.unit} if value.unit else value.path
        case time():
            return value.isoformat()
        case SunTime():
            return str(value)
        case float() if value.is_integer():
            return int(value)
    return value


def as_place(site: Site, position: Sequence[float]) -> dict[str, Any]:
    """Return a position's keys for a site file.

    They are a latitude and longitude if the site has those, since a default origin shifts as places are added.
    """
    if site.globe is None:
        return {"position": [round(value, 2) for value in position]}
    lat, lon, z = site.globe.to_earth(position).tolist()
    return {"lat": round(lat, 7), "lon": round(lon, 7), "z": round(z, 2)}


def as_corners(site: Site, corners: Sequence[Sequence[float]]) -> list[Any]:
    """Return an outline's corners for a site file, by latitude and longitude if the site has those."""
    if site.globe is None:
        return [[round(value, 2) for value in corner] for corner in corners]
    places = site.globe.to_earth(np.nan_to_num(site.surface.under(corners))).tolist()
    return [{"lat": round(lat, 7), "lon": round(lon, 7)} for lat, lon, _ in places]


def as_yaml(data: Any) -> str:
    """Write site data as compact YAML, with its keys in their order."""
    return yaml.safe_dump(
        as_data(data), sort_keys=False, allow_unicode=True, default_flow_style=None, width=110
    )


def csv_text(text: str) -> str:
    """Keep a cell from starting like a formula, which a spreadsheet would run."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
