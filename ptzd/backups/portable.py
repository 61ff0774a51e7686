"""A site file as a backup holds it: naming only files that lie beside it, and with no password unless asked."""

import re
from dataclasses import dataclass, field
from itertools import chain, count
from pathlib import Path

from ptzd.backups.archive import CREDENTIALS, is_plain
from ptzd.site.edits.logins import holds_a_secret
from ptzd.site.formats.yaml_text import with_comments_replaced, with_values_replaced
from ptzd.site.model.secrets import REFERENCE

_WITH_SECRET_URLS = ("notify", "heartbeat")
_WITH_LOGINS = ("cameras", "mounts", "models", "mqtt", "http", "cluster", "cues", *_WITH_SECRET_URLS)
_ELSEWHERE = "files"
_SECRET_IN_A_COMMENT = re.compile(
    r"""((?:pass\w*|pwd|token)["']?\s*[:=] *|://[^\s:/@]+:)(?!\s*["']?\$\{).+""", re.I
)


@dataclass
class Portable:
    """Rewrites one site file for a backup, and notes the files and the secrets that it names."""

    folder: Path
    named: set[Path]
    keeps_passwords: bool
    files: dict[Path, str] = field(default_factory=dict)
    """Where each named file goes, relative to the site file."""
    secrets: dict[str, str] = field(default_factory=dict)
    """What was taken out, by the `${NAME}` that stands in its place."""
    references: set[str] = field(default_factory=set)
    """Each `${NAME}` that it had already."""

    def rewritten(self, text: str) -> str:
        """Return the file's text with its paths made relative, and its passwords replaced unless they are kept."""
        self.references = set(REFERENCE.findall(re.sub(r"(?m)^\s*#.*", "", text)))
        for path in sorted(self.named):
            self._place_of(path)
        text = with_values_replaced(text, lambda keys, value: self._secret(keys, value) or self._file(value))
        return (
            text
            if self.keeps_passwords
            else with_comments_replaced(text, _SECRET_IN_A_COMMENT, r"\1(left out)")
        )

    def _secret(self, keys: tuple[str, ...], value: str) -> str | None:
        if self.keeps_passwords or len(keys) < 2 or keys[0] not in _WITH_LOGINS or "columns" in keys:
            return None
        is_secret = keys[-1] in ("password", "token") or (keys[0] in _WITH_SECRET_URLS and keys[-1] == "url")
        if not (REFERENCE.sub("", value) if is_secret else holds_a_secret(value)):
            return None
        stem = re.sub(r"[^A-Z0-9]+", "_", "_".join(keys[-2:]).upper()).strip("_")
        stem = stem if re.match("[A-Z]", stem) else f"CAMERA_{stem}"
        choices = chain([stem], (f"{stem}_{number}" for number in count(2)))
        name = next(
            choice for choice in choices if choice not in self.secrets and choice not in self.references
        )
        self.secrets[name] = value
        return f"${{{name}}}"

    def _file(self, value: str) -> str | None:
        for name, layer in ((value, ""), (value.partition("#")[0].strip(), value.partition("#")[2])):
            if (
                "." in name
                and "\0" not in name
                and len(name) < 4096
                and (path := (self.folder / name).resolve()) in self.named
            ):
                place = self._place_of(path)
                return None if Path(name) == Path(place) else f"{place}#{layer}" if layer else place
        return None

    def _place_of(self, path: Path) -> str:
        if path not in self.files:
            inside = str(path.relative_to(self.folder)) if path.is_relative_to(self.folder) else "."
            stays = is_plain(inside) and inside.partition("/")[0] not in (CREDENTIALS, "site.yaml")
            self.files[path] = inside if stays else f"{_ELSEWHERE}/{len(self.files) + 1}-{path.name}"
        return self.files[path]
