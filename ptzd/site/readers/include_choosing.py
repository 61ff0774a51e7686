"""Which of a map's features go to which section, and what is left over."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from ptzd.site.diagnostics import Level, listed
from ptzd.site.formats.feature import Feature
from ptzd.site.readers.include_reference import OUTLINE_KEYS, SECTIONS

_KINDS = {"targets": ("point", "line", "polygon")} | dict.fromkeys(OUTLINE_KEYS, ("line", "polygon"))
_BLOCKING = ("obstacles", "privacy")


def choose(features: list[Feature], layers: Mapping[str, str]) -> dict[str, list[Feature]]:
    """Share a map's features among the sections in `layers`, each of which may ask for a folder.

    A section takes the folder that it asks for or is named like. Without one, it takes what no folder is named for.
    """
    chosen = {
        section: [
            feature
            for feature in features
            if (layer or section).lower() in feature.layers and _suits(feature, section, filed=True)
        ]
        for section, layer in layers.items()
    }
    unfiled = [section for section, layer in layers.items() if not layer and not chosen[section]]
    taken = {feature for listed in chosen.values() for feature in listed}
    loose = [feature for feature in features if not feature.layers & SECTIONS.keys()]
    for section in unfiled:
        chosen[section] = [
            feature
            for feature in loose
            if _suits(feature, section, filed=False)
            and (feature.kind == "point" or _may_draw(feature, section, unfiled, feature in taken))
        ]
    return chosen


def lack_of(features: list[Feature], section: str, layer: str) -> str:
    """Say that a map has nothing for a section, and what it has instead."""
    shapes = ", ".join(f"{kind}s" for kind in _KINDS.get(section, ("point",))).replace(", poly", " or poly")
    where = f" in the folder {layer!r}" if layer else ""
    held = "; ".join(_described(group) for group in _groups(features)[:8]) or "nothing"
    return f"has no {shapes}{where} to use as {section}. It holds {held}"


def left_over(
    features: list[Feature], used: set[Feature], layers: Mapping[str, str]
) -> Iterator[tuple[int, str, Level]]:
    """Yield a line, a message and a level for each group of features that no section took."""
    asked = {layer.lower() for layer in layers.values()}
    for group in _groups([feature for feature in features if feature not in used]):
        first = group[0]
        meant = first.layers & {*SECTIONS, *asked}
        passed_over = all(layers.values()) or (first.kind == "point" and layers.keys() <= OUTLINE_KEYS.keys())
        serious = bool(meant & {*_BLOCKING, *layers, *asked}) or not (passed_over or meant)
        advice = (
            "Remove what is not needed"
            if first.trouble
            else "Put each in a folder named for its section, or name its folder after a #"
        )
        yield first.line, f"left out: {_described(group)}. {advice}", Level.SERIOUS if serious else Level.NOTE


def title_of(feature: Feature) -> str:
    """Return a feature's name or title, or empty text."""
    names = (
        str(value) for key, value in feature.properties.items() if key.lower() in ("name", "title") and value
    )
    return next(names, "")


def _suits(feature: Feature, section: str, *, filed: bool) -> bool:
    if section == "privacy" and (filed or feature.kind != "point"):
        return True  # it is refused by name if it cannot be one
    if section == "areas" and not feature.is_closed and not filed:
        return False
    return not feature.trouble and feature.kind in _KINDS.get(section, ("point",))


def _may_draw(feature: Feature, section: str, unfiled: list[str], is_taken: bool) -> bool:
    """Return whether a line or polygon that is in no folder goes to this section.

    Beside a section of outlines, targets are only the points, and an open line could be for either.
    """
    if section == "targets":
        return not is_taken and not OUTLINE_KEYS.keys() & unfiled
    return feature.is_closed or section == "privacy" or not (is_taken or "targets" in unfiled)


def _groups(features: list[Feature]) -> list[list[Feature]]:
    groups = defaultdict(list)
    for feature in features:
        groups[
            feature.folders[:1], frozenset(feature.layers & SECTIONS.keys()), feature.kind, feature.trouble
        ].append(feature)
    return list(groups.values())


def _described(group: list[Feature]) -> str:
    first = group[0]
    kind = "feature" if first.kind == "other" else first.kind
    where = f" in the folder {first.folders[0][:60]!r}" if first.folders else ""
    names = listed([name for name in Counter(map(title_of, group)) if name], 10)
    why = f": {first.trouble}" if first.trouble else ""
    plural, named = "s" if len(group) > 1 else "", f" ({names})" if names else ""
    return f"{len(group):,} {kind}{plural}{where}{named}{why}"
