"""[web]: the meter's web page."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from pocmeter.i18n import Text
from pocmeter.site.listening import Listen
from pocmeter.site.section import BadKey, PathKey, Section


class Web(Section):
    listen: Listen = Field(
        "127.0.0.1:8080",
        description='The web page: HOST:PORT or "off". "0.0.0.0:8080" serves every network.',
    )
    public_live: bool = Field(
        True, description="Anyone who reaches the page may see live values without the PIN."
    )
    host_names: tuple[str, ...] = Field(
        (),
        description="DNS names of the meter, besides its IP addresses and its own host name.",
        examples=[["meter7.example.org"]],
    )
    tls_certificate: Annotated[str | None, PathKey.LOCKED] = Field(
        None,
        description="Serve HTTPS with the certificate in this PEM file (full path).",
        examples=["/etc/pocmeter/meter.crt"],
    )
    tls_key: Annotated[str | None, PathKey.LOCKED] = Field(
        None,
        description="The certificate's private key, if it is in a file of its own.",
        examples=["/etc/pocmeter/meter.key"],
    )

    @model_validator(mode="after")
    def _key_has_certificate(self) -> Self:
        if self.tls_key and not self.tls_certificate:
            raise BadKey("tls_key", Text("tls_key needs tls_certificate"))
        return self
