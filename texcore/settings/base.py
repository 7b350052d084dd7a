"""What all groups of settings share: their base class, and the types of sizes, seeds and lists."""

import re
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from texcore import limits
from texcore.errors import InputError
from texcore.values import check_size, parse_seeds, parse_size


def _size(value: Any) -> Any:
    return parse_size(str(value)) if isinstance(value, str | int) else value


def _seeds(value: Any) -> Any:
    return parse_seeds(str(value)) if isinstance(value, str | int) else value


def _words(value: Any) -> Any:
    return [word for word in re.split(r"[,;\s]+", value) if word] if isinstance(value, str) else value


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Size = Annotated[tuple[int, int], BeforeValidator(_size), AfterValidator(lambda size: check_size(*size))]
Seed = Annotated[int, Field(ge=0, le=limits.MAX_SEED)]
Seeds = Annotated[
    list[Seed],
    Field(min_length=1, max_length=limits.MAX_SEEDS),
    BeforeValidator(_seeds),
    AfterValidator(lambda seeds: list(dict.fromkeys(seeds))),
]
Words = BeforeValidator(_words)
AnyCase = BeforeValidator(_lower)


class Settings(BaseModel):
    """A group of settings. A field's docstring is its help text."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )

    @classmethod
    def checked(cls, /, **values: Any) -> Self:
        """The constructor, but a bad value raises `InputError` with one line."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise InputError(describe(error)) from None


def describe(error: ValidationError) -> str:
    """The first complaint of a failed validation, as a line for the user."""
    first = error.errors()[0]
    name = next((part for part in first["loc"] if isinstance(part, str)), None)
    message = first["msg"].removeprefix("Value error, ").rstrip(".")
    return f"Wrong {name}: {message}." if name else f"{message}."


class DeviceSettings(Settings):
    device: Annotated[str, AnyCase, Field(pattern=r"^(auto|cpu|mps|(cuda|xpu)(:[0-9]{1,2})?)$")] = "auto"
    """auto, cpu, cuda (also for AMD's ROCm), cuda:N, xpu (Intel) or mps."""
