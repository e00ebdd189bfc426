"""Parameter values as people write them: `Raman` is `raman`, `9/10` is `0.9`, and `2.96e3` is `2960`.

Text is read by the type of the parameter that it is meant for, so a file named `1e3` keeps its name.
"""

import enum
import math
import os
import re
import tomllib
import types
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path, PurePath
from typing import Annotated, Any, Literal, Union, cast, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ValidationError
from pydantic_core import ErrorDetails

from .errors import unknown

_DECIMAL = r"[+-]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"


def coerce(value: Any, annotation: Any, folder: Path) -> Any:
    """Prepare `value` for validation as `annotation`. Paths are taken relative to `folder`."""
    kinds = list(alternatives(annotation))
    classes = [get_origin(kind) or kind for kind in kinds]
    numeric = any(kind in (int, float, Fraction) for kind in classes)
    if isinstance(value, bool):
        if numeric and bool not in classes:
            raise ValueError(f"expected a number, not {str(value).lower()}")
        return value
    if isinstance(value, list | tuple):
        item_types = [get_args(kind) for kind in kinds if get_origin(kind) in (list, tuple)]
        if item_types and item_types[0][1:] in ((), (...,)):
            return [coerce(item, item_types[0][0], folder) for item in value]
        return value
    if not isinstance(value, str | int | float | PurePath):
        return value
    choices = [choice for kind in kinds for choice in _choices(kind)]
    for choice in choices:
        if _same(value, choice):
            return choice
    if isinstance(value, int | float):
        return str(value) if str in classes and not numeric else value
    if any(isinstance(kind, type) and issubclass(kind, PurePath) for kind in classes):
        return None if types.NoneType in classes and value == "none" else _path(str(value), folder)
    if isinstance(value, PurePath):
        return str(value)
    if str in classes and not numeric:
        return value
    if types.NoneType in classes and value.strip().lower() == "none":
        return None
    if numeric:
        return _number_or_text(value, text_allowed=str in classes or bool(choices))
    if choices:
        raise ValueError(unknown("value", value, map(str, choices)))
    return value.strip() if bool in classes else _structure(value, annotation, folder)


def file_name(path: object) -> object:
    """Refuse a name like `newdir/`, which would else become a file called `newdir`."""
    if isinstance(path, str) and _names_folder(path):
        raise ValueError(f"{path} is a folder's name: give the file a name within it")
    return path


FileToWrite = Annotated[Path, BeforeValidator(file_name)]


def takes_path(annotation: Any) -> bool:
    return _takes(annotation, PurePath)


def takes_model(annotation: Any) -> bool:
    return _takes(annotation, BaseModel)


def takes_object(annotation: Any) -> bool:
    """Whether a shared object could be meant for a parameter, which else only happens to have its name."""
    kinds = alternatives(annotation)
    return takes_model(annotation) or any(
        k in (Any, object) or getattr(k, "_is_protocol", False) for k in kinds
    )


def _takes(annotation: Any, base: type) -> bool:
    return any(
        _takes(get_args(kind)[0], base)
        if get_origin(kind) in (list, tuple)
        else isinstance(kind, type) and issubclass(kind, base)
        for kind in alternatives(annotation)
    )


def parse_number(text: str) -> int | float | None:
    """A decimal number or a fraction, as an int if it is whole. None if the text is neither."""
    text = text.strip().replace("−", "-")
    if len(text) > 100:
        return None
    if re.fullmatch(r"[+-]?\d+", text):
        return int(text)
    if not (match := re.fullmatch(rf"({_DECIMAL})(?:\s*/\s*({_DECIMAL}))?", text)):
        return None
    if not (denominator := float(match[2] or 1)):
        return None
    number = float(match[1]) / denominator
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def comma_hint(text: str) -> str | None:
    """Explain what is wrong with a number like `2,960`, if the text is one."""
    if not re.fullmatch(r"[+-]?\d[\d.]*(,\d[\d.]*)+", text := text.strip()):
        return None
    readings = text.replace(",", "")
    if text.count(",") == 1 and "." not in text:
        readings += f" or {text.replace(',', '.')}"
    return f"{text} is ambiguous, as a comma may separate thousands or decimals; write it like {readings}"


def validated(model: BaseModel, parameter: str, value: object) -> Any:
    """What `parameter` of `model` would become if set to `value`, or ValueError. The model is unchanged."""
    fields = type(model).model_fields
    values = {name: getattr(model, name) for name in model.model_fields_set & fields.keys()}
    values[parameter] = coerce(value, fields[parameter].annotation, Path())
    try:
        return getattr(type(model)(**values), parameter)
    except ValidationError as error:
        raise ValueError(explain(error.errors()[0])) from None


def explain(error: ErrorDetails) -> str:
    """One of pydantic's complaints, in plain words."""
    if error["type"] in ("value_error", "assertion_error"):
        return error["msg"].partition(", ")[2]
    if error["type"] == "missing":
        return "a value is required"
    message = error["msg"].removeprefix("Input ")
    return f"{message[0].lower()}{message[1:]}, not {repr(error['input'])[:80]}"


class ParameterError(ValidationError):
    """A wrong argument to a block. It is a ValueError, and one of pydantic's for those who catch that."""

    known: tuple[str, ...] = ()

    @classmethod
    def of(cls, error: ValidationError, model: BaseModel) -> ValidationError:
        try:
            plain = cls.from_exception_data(error.title, cast(Any, error.errors()))
        except KeyError:  # a kind of error that the user has defined
            return error
        plain.known = tuple(type(model).model_fields)
        return plain

    def __str__(self) -> str:
        return "; ".join(
            f"{self.title}: {unknown('parameter', str(each['loc'][0]), self.known)}"
            if each["type"] == "extra_forbidden" and len(each["loc"]) == 1
            else f"{'.'.join(map(str, (self.title, *each['loc'][:1])))}: {explain(each)}"
            for each in self.errors()
        )


def alternatives(annotation: Any) -> Iterator[Any]:
    origin = get_origin(annotation)
    if origin is Annotated:
        yield from alternatives(get_args(annotation)[0])
    elif origin in (Union, types.UnionType):
        for member in get_args(annotation):
            yield from alternatives(member)
    else:
        yield annotation


def _choices(kind: Any) -> tuple[Any, ...]:
    if isinstance(kind, enum.EnumType):
        return tuple(member.value for member in kind.__members__.values())  # type: ignore[var-annotated]
    return get_args(kind) if get_origin(kind) is Literal else ()


def _same(value: object, choice: object) -> bool:
    if str(value).strip().lower() == str(choice).lower():
        return True
    left, right = parse_number(str(value)), parse_number(str(choice))
    return left is not None and right is not None and math.isclose(left, right, rel_tol=1e-12)


def _path(text: str, folder: Path) -> Path | str:
    if not text or "\0" in text:
        raise ValueError(f"{text!r} is not a file name")
    path = (folder / os.path.expanduser(text)).absolute()
    # A Path would forget that it names a folder, which `FileToWrite` must see.
    return os.path.join(path, "") if _names_folder(text) else path


def _names_folder(text: str) -> bool:
    return os.path.basename(text) in ("", ".")


def _number_or_text(text: str, text_allowed: bool) -> int | float | str:
    if hint := comma_hint(text):
        raise ValueError(hint)
    number = parse_number(text)
    if text_allowed and (number is None or "/" in text):
        return text
    if number is None:
        raise ValueError(f"expected a plain number, not {text[:80]!r}")
    return number


def _structure(text: str, annotation: Any, folder: Path) -> Any:
    """Text for a parameter that is no scalar is read as TOML, if it is TOML."""
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text
    return coerce(value, annotation, folder) if isinstance(value, list) else value
