"""TCP addresses, and which of them stay on this machine."""

import ipaddress
import re
from typing import NamedTuple, Self

_FORM = re.compile(r"(?:tcp://)?(?:(\[[0-9a-f:.]+\]|[a-z0-9_.-]+|\*):)?([0-9]{1,5})")


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> Self:
        """From `tcp://HOST:PORT`, `HOST:PORT`, or a port on loopback. No name is looked up."""
        match = _FORM.fullmatch(text.strip().lower())
        if not match or not 0 < int(match[2]) < 2**16:
            raise ValueError(
                f"bad address {text[:80]!r}: write it like tcp://127.0.0.1:5555, with a port from 1 to 65535"
            )
        return cls("127.0.0.1" if match[1] in (None, "localhost") else match[1], int(match[2]))

    @property
    def is_loopback(self) -> bool:
        """No name counts, since it might resolve to anything."""
        try:
            return ipaddress.ip_address(self.host.strip("[]")).is_loopback
        except ValueError:
            return False

    def __str__(self) -> str:
        return f"tcp://{self.host}:{self.port}"
