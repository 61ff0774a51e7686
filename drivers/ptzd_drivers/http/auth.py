"""HTTP Basic (RFC 7617) and Digest (RFC 7616) answers to a camera's challenge."""

import base64
import hashlib
import re
import secrets
from dataclasses import dataclass

_HASHES = {"MD5": "md5", "SHA-256": "sha256", "SHA-512-256": "sha512_256"}
_SCHEME_OR_PARAMETER = re.compile(r'([\w-]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?')


@dataclass
class Challenge:
    """A camera's demand for a login, and how often its nonce has been used."""

    scheme: str
    parameters: dict[str, str]
    uses: int = 0

    @property
    def is_stale(self) -> bool:
        """Whether the login was right, but the nonce was old."""
        return self.parameters.get("stale", "").lower() == "true"

    @property
    def algorithm(self) -> str:
        """The name of the digest's hash in upper case, which is MD5 unless the camera names another."""
        return self.parameters.get("algorithm", "MD5").upper()

    def answer(self, username: str, password: str, method: str, uri: str) -> str:
        """Return the Authorization header for a request, and count one use of a digest's nonce."""
        if self.scheme == "basic":
            return "Basic " + base64.b64encode(f"{username}:{password}".encode()).decode()
        self.uses += 1
        quoted = {"username": username, "uri": uri}
        quoted |= {
            key: self.parameters[key] for key in ("realm", "nonce", "opaque") if key in self.parameters
        }
        bare = {"algorithm": self.parameters["algorithm"]} if "algorithm" in self.parameters else {}
        if "qop" in self.parameters:
            quoted["cnonce"] = secrets.token_hex(8)
            bare |= {"qop": "auth", "nc": f"{self.uses:08x}"}
        quoted["response"] = digest_response(quoted | bare, password, method)
        escaped = {key: value.replace("\\", r"\\").replace('"', r"\"") for key, value in quoted.items()}
        fields = [f'{key}="{value}"' for key, value in escaped.items()]
        return "Digest " + ", ".join(fields + [f"{key}={value}" for key, value in bare.items()])


def digest_response(fields: dict[str, str], password: str, method: str) -> str:
    """Return the `response` hash that belongs with the other fields of a Digest header."""
    algorithm = fields.get("algorithm", "MD5").upper()

    def digest(*parts: str) -> str:
        text = ":".join(parts).encode(errors="surrogateescape")
        return hashlib.new(_HASHES[algorithm.removesuffix("-SESS")], text).hexdigest()

    nonce = fields.get("nonce", "")
    secret = digest(fields["username"], fields.get("realm", ""), password)
    if algorithm.endswith("-SESS"):
        secret = digest(secret, nonce, fields.get("cnonce", ""))
    counted = [fields["nc"], fields["cnonce"], fields["qop"]] if "qop" in fields else []
    return digest(secret, nonce, *counted, digest(method, fields["uri"]))


def parse_challenges(headers: list[str]) -> list[Challenge]:
    """List the challenges in WWW-Authenticate headers. One header may hold several."""
    found: list[Challenge] = []
    for match in _SCHEME_OR_PARAMETER.finditer(", ".join(headers)):
        name, quoted, bare = match.groups()
        if quoted is None and bare is None:
            found.append(Challenge(name.lower(), {}))
        elif found:
            found[-1].parameters[name.lower()] = bare if quoted is None else re.sub(r"\\(.)", r"\1", quoted)
    return found


def best_challenge(headers: list[str]) -> Challenge | None:
    """Return the challenge to answer, or None if ptzd can answer none of them.

    Digest wins wherever it stands in the list, because Basic sends the password itself.
    """
    challenges = parse_challenges(headers)
    digests = [c for c in challenges if c.scheme == "digest" and c.algorithm.removesuffix("-SESS") in _HASHES]
    return next(iter(digests + [c for c in challenges if c.scheme == "basic"]), None)
