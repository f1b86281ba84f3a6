"""A public file that is fetched once, checked, and kept in the user's cache."""

import hashlib
import http.client
import os
import urllib.request
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from ..export.files import write_atomically

_TIMEOUT = 20  # seconds of silence


@dataclass(frozen=True)
class Download:
    url: str
    sha256: str
    size: int

    @property
    def path(self) -> Path:
        """Where the file is kept."""
        cache = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser()
        return cache / "automark" / "examples" / self.url.rpartition("/")[2]

    def fetch(self) -> Path:
        """The path of the file, downloading it unless a whole copy is there."""
        path = self.path
        if path.is_file() and self._matches(path.read_bytes()):
            return path
        by_hand = f"fetch {self.url} in another way and put it in {path.parent}."
        try:
            with urllib.request.urlopen(self.url, timeout=_TIMEOUT) as response:
                content = response.read(self.size + 1)
        except (OSError, http.client.HTTPException) as error:
            raise InputError(
                f"This example is downloaded on first use, and that failed "
                f"({getattr(error, 'reason', error)}). The simulated examples work offline. "
                f"Try again when online, or {by_hand}"
            ) from None
        if not self._matches(content):
            raise InputError(
                "The download is not the expected file (its SHA-256 differs), so it was not kept. "
                f"A proxy or a login page may be in the way. Try again, or {by_hand}"
            )
        return write_atomically(path, content, overwrite=True)

    def _matches(self, content: bytes) -> bool:
        return hashlib.sha256(content).hexdigest() == self.sha256
