"""The error-correcting code."""

from fractions import Fraction
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from .. import ldpc
from ..design.rates import read_code_rate
from ..frames import framing
from ..ldpc.files import read_code
from ..ldpc.matrix import MatrixCode
from .layout import Framing
from .settings import Settings, any_case

_SHORTEST_FRAME_BITS = framing.HEADER_BITS + framing.CRC_BITS + 8
_LONGEST_JOINED_BITS = 2**18

_information_first = lru_cache(maxsize=4)(MatrixCode.information_first)


class CodeDesign(Settings):
    """The choice of an LDPC code."""

    code_transposed: bool | None = None
    """Whether `code_file` has bits and checks the other way round. It is asked for if that seems so."""
    code_file: Path | None = None
    """A parity-check matrix in place of the DVB-S2 code: an alist, a table of shifts, or zeros and ones."""
    code_rate: str = "9/10"
    """Rate of the DVB-S2 LDPC code. With `code_file`, it becomes the rate of that code."""
    code_frame: Annotated[Literal["normal", "short"], BeforeValidator(any_case)] = "normal"
    """Codewords of 64,800 bits (normal) or 16,200 (short)."""
    codewords_per_frame: int = Field(default=1, ge=1)
    """Joins this many codewords of `code_file` into one, so that a short code has room for a frame."""

    @field_validator("code_file")
    @classmethod
    def _holds_a_code(cls, path: Path | None, info: ValidationInfo) -> Path | None:
        if path is not None:
            _read(path, info.data.get("code_transposed"))
        return path

    @field_validator("code_rate", mode="before")
    @classmethod
    def _is_a_rate(cls, rate: Any, info: ValidationInfo) -> str:
        return str(read_code_rate(rate)) if info.data.get("code_file") else ldpc.parse_rate(rate)

    @model_validator(mode="after")
    def _code_exists(self) -> Self:
        code = self.code
        if self.code_file is None:
            return self
        if isinstance(self, Framing) and code.k < _SHORTEST_FRAME_BITS:
            k = code.k // self.codewords_per_frame
            raise ValueError(
                f"the code in {self.code_file.name} carries {k} bits, and a frame needs at least "
                f"{_SHORTEST_FRAME_BITS} for its header, its CRC and one byte; "
                f"join several codewords, as with link.codewords_per_frame={-(-4000 // k)}"
            )
        _ = self.unused_code_settings
        # Flowgraphs always give a code_rate, so giving both cannot be an error. Results record the true one.
        self.__dict__["code_rate"] = code.rate
        self.model_fields_set.discard("code_rate")
        return self

    @cached_property
    def code(self) -> ldpc.Code:
        """The code, with `n`, `k`, `encode` and `decode`. A codeword begins with its k information bits."""
        if self.code_file is None:
            if self.codewords_per_frame > 1:
                raise ValueError("codewords_per_frame needs a code_file: a DVB-S2 codeword is one frame")
            return ldpc.dvbs2(self.code_rate, frame=self.code_frame)
        code = _read(self.code_file, self.code_transposed)
        if self.codewords_per_frame > (most := max(1, _LONGEST_JOINED_BITS // code.n)):
            raise ValueError(f"codewords_per_frame can be at most {most} for a code of {code.n} bits")
        return _information_first(code, self.codewords_per_frame)

    @cached_property
    def unused_code_settings(self) -> str:
        """The choice of a DVB-S2 code that `code_file` has displaced, if one was made."""
        if self.code_file is None:
            return ""
        is_usual = self.code_rate == CodeDesign.model_fields["code_rate"].default
        if not is_usual and abs(Fraction(self.code_rate) - Fraction(self.code.rate)) > 0.01:
            return f"code_rate = {self.code_rate}"
        return "code_frame = short" if self.code_frame == "short" else ""

    def _values(self) -> tuple[Any, ...]:
        # What is cached for a design must not be served after its file was edited.
        ones = self.code.ones if isinstance(self.code, MatrixCode) else None
        return (*super()._values(), ones and (ones.starts.tobytes(), ones.bits.tobytes(), ones.n))


def _read(path: Path, transposed: bool | None) -> MatrixCode:
    try:
        return read_code(path, transposed)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
