"""Where to listen, and the rule that nothing listens beyond loopback unguarded by accident."""

import errno
import ipaddress
import re
import socket
from typing import NamedTuple, Self

from askt.errors import InvalidArgumentError

_FORM = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<host>[a-z0-9_.-]+)):(?P<port>[0-9]{1,5})")


class Address(NamedTuple):
    host: str
    """Without brackets."""
    port: int

    @classmethod
    def parse(cls, text: str) -> Self:
        found = _FORM.fullmatch(text.strip().lower())
        if found is None or int(found["port"]) > 65535:
            raise InvalidArgumentError(
                f"{text!r:.80} is not an address to listen on; write host:port, such as 127.0.0.1:50051 or [::1]:50051"
            )
        host = found["ipv6"] or found["host"]
        # localhost has two addresses, and a second server would quietly take the one that the first left free
        return cls("127.0.0.1" if host == "localhost" else host, int(found["port"]))

    @property
    def is_loopback(self) -> bool:
        """A host name never counts: what it resolves to can change between this check and the listening."""
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return False

    def check_guarded(self, *, authenticated: bool, allow_unauthenticated: bool) -> None:
        """Refuse to be reached from other machines by anyone at all, unless that was asked for."""
        if not (self.is_loopback or authenticated or allow_unauthenticated):
            raise InvalidArgumentError(
                f"{self} can be reached from other machines, and nothing would check who calls; give --token-file "
                "(or ASKT_TOKEN), or pass --allow-unauthenticated if the network is trusted"
            )

    def check_free(self) -> None:
        self.listen().close()

    def listen(self) -> socket.socket:
        """Take the port. Refuse an address that is taken or is not this machine's, with the system's own reason."""
        try:
            if ":" not in self.host:
                return socket.create_server(self)
            # [::] takes IPv4 too, as it does on the gRPC port
            return socket.create_server(self, family=socket.AF_INET6, dualstack_ipv6=socket.has_dualstack_ipv6())
        except OSError as error:
            cause = "the port is taken" if error.errno == errno.EADDRINUSE else error.strerror
            raise InvalidArgumentError(f"cannot listen on {self}: {cause}") from None

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"
