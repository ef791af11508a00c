"""How a saved format is written down, apart from the classes that it loads into."""

from dataclasses import fields
from typing import Annotated, Any

from pydantic import AfterValidator, WrapSerializer
from typing_extensions import TypedDict


def record(holder: Any, /, **stored: Any) -> Any:
    """A pydantic type for a JSON object with the `stored` names and types, which loads into the dataclass `holder`.

    Names pair with the class's fields by position, so renaming a field changes no file.
    """
    names = dict(zip(stored, (field.name for field in fields(holder)), strict=True))
    shape = TypedDict(holder.__name__, stored)  # type: ignore[misc]
    return Annotated[
        shape,
        AfterValidator(lambda values: holder(**{name: values[key] for key, name in names.items()})),
        WrapSerializer(lambda held, dump: dump({key: getattr(held, name) for key, name in names.items()})),
    ]
