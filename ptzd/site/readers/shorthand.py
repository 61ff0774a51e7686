"""What a site file may leave unsaid: keys that come from a model, and targets that come from presets."""

from pydantic import ValidationError

from ptzd.errors import suggest
from ptzd.site.diagnostics import Faults, KeyPath, Located
from ptzd.site.model.camera import Mount
from ptzd.site.plain_errors import explain
from ptzd.site.readers.places import PLACE_KEYS, SHAPE_KEYS


def apply_models(document: Located) -> Faults:
    """Copy each model's keys into the cameras that name it, and yield what is wrong."""
    written = document.get("models", {})
    models = dict(document.entries("models"))
    if not isinstance(written, dict) or len(models) < len(written):
        yield ("models",), "needs a name for each model, and camera keys under it"
    for name, model in models.items():
        yield from _model_faults(name, model)
    for section, name, camera in (
        (rigs, *entry) for rigs in ("cameras", "mounts") for entry in document.entries(rigs)
    ):
        if isinstance(model_name := camera.get("model"), str):
            if model_name in models:
                has_a_cost = "cost" in camera
                camera.inherit(models[model_name])
                if section == "cameras" and not has_a_cost:
                    camera.pop("cost", None)  # a model's price matters only to mounts
            else:
                yield (
                    (section, name, "model"),
                    f"no model is called {model_name!r}; {suggest(model_name, models)}",
                )


def _model_faults(name: str, model: Located) -> Faults:
    try:
        Mount.model_validate(model)
    except ValidationError as error:
        for path, message in explain(error, Mount):
            if path and path[0] in model and path[0] not in PLACE_KEYS:
                yield ("models", name, *path), message


def join_presets_to_targets(document: Located) -> Faults:
    """Add the targets that presets show, and yield what is wrong.

    A site with no `targets` section takes its targets from its presets.
    """
    listed = "targets" in document
    targets = document.setdefault("targets", Located(document.file, document.line))
    if not isinstance(targets, Located):
        return
    shown = set()
    for path, name in _preset_targets(document):
        shown.add(name)
        if listed and name not in targets:
            yield path, f"no target is called {name!r}; add it under targets, or {suggest(name, targets)}"
        elif targets.get(name) is None:
            targets[name] = Located(document.file, document.line)
    for name, target in document.entries("targets"):
        if name not in shown and not any(
            target.get(key) is not None for key in (*PLACE_KEYS[:-1], *SHAPE_KEYS, "seen_from")
        ):
            yield ("targets", name, "position"), "is missing; add it, like 'position: [x, y, z]'"


def _preset_targets(document: Located) -> Faults:
    for camera_name, camera in document.entries("cameras"):
        for token, names in presets.items() if isinstance(presets := camera.get("presets"), dict) else ():
            for name in names if isinstance(names, list) else [names]:
                if isinstance(name, str):
                    yield ("cameras", camera_name, "presets", token), name


def without_echoes(
    found: list[tuple[KeyPath, str]], earlier: list[tuple[KeyPath, str]], document: Located
) -> Faults:
    """Drop the faults that only repeat, for every camera, a fault in its model or in the model's name."""
    told = {(document.problem(path, "").line, path[2:], message) for path, message in earlier}
    without_model = {path[:2] for path, _ in earlier if path[0] != "models"}
    for path, message in found:
        repeated = (document.problem(path, "").line, path[2:], message) in told
        if not repeated and not (path[:2] in without_model and "missing" in message):
            yield path, message
