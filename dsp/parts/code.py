"""The error-correcting code."""

from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from .. import ldpc
from .settings import Settings, any_case


class CodeDesign(Settings):
    """The choice of an LDPC code."""

    code_rate: Annotated[str, BeforeValidator(ldpc.parse_rate)] = "9/10"
    """Rate of the DVB-S2 LDPC code."""
    code_frame: Annotated[Literal["normal", "short"], BeforeValidator(any_case)] = "normal"
    """Codewords of 64,800 bits (normal) or 16,200 (short)."""

    @model_validator(mode="after")
    def _code_exists(self) -> Self:
        _ = self.code
        return self

    @cached_property
    def code(self) -> ldpc.Code:
        """The code, with `n`, `k`, `encode` and `decode`. A codeword begins with its k information bits."""
        return ldpc.dvbs2(self.code_rate, frame=self.code_frame)
