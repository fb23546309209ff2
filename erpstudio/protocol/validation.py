"""Forgiving letter case in a protocol's keys and words, and naming its mistakes."""

import difflib
from collections.abc import Iterable, Iterator
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, RootModel, ValidationError

from erpstudio.errors import listing

_MAX_ERRORS = 5  # that one message lists; a judgement


def _allowed_types(annotation: Any) -> Iterator[Any]:
    """Yield the types that an annotation allows."""
    if get_origin(annotation) is Annotated:
        yield from _allowed_types(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for option in get_args(annotation):
            yield from _allowed_types(option)
    else:
        yield annotation


def _is_section(form: Any) -> bool:
    return not get_origin(form) and isinstance(form, type) and issubclass(form, BaseModel)


def _canonical(word: str) -> str:
    return word.strip().casefold().replace("-", "_").replace(" ", "_")


def respell(word: Any, known: Iterable[Any]) -> Any:
    """Return the known word that differs from `word` only in case, hyphens or spaces; failing that, `word`."""
    names = [name for name in known if isinstance(name, str)]
    if not isinstance(word, str) or word in names:
        return word
    return next((name for name in names if _canonical(name) == _canonical(word)), word)


def _table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"{key} is given twice, in different spellings. Remove one")
        table[key] = value
    return table


def normalise(value: Any, annotation: Any) -> Any:
    """Spell keys and fixed words as the model does. Names that the user chose are left alone."""
    for form in _allowed_types(annotation):
        origin, arguments = get_origin(form), get_args(form)
        if isinstance(value, dict) and _is_section(form) and not issubclass(form, RootModel):
            fields = form.model_fields
            pairs = [(respell(key, fields), item) for key, item in value.items()]
            return _table([(k, normalise(item, fields[k].annotation) if k in fields else item) for k, item in pairs])
        if isinstance(value, dict) and origin is dict:
            return _table([(normalise(k, arguments[0]), normalise(item, arguments[1])) for k, item in value.items()])
        if isinstance(value, list) and origin is tuple:
            return [normalise(item, arguments[0]) for item in value]
        if isinstance(value, str) and origin is Literal:
            return respell(value, arguments)
    return value


def _locate(model: type[BaseModel], location: tuple[int | str, ...]) -> tuple[str, list[str]]:
    """Return an error's key as the file spells it, and the keys allowed beside it."""
    annotation: Any = model
    path: list[str] = []
    allowed: list[str] = []
    for part in location:
        forms = list(_allowed_types(annotation))
        if not isinstance(part, str) or part == "[key]":
            break
        if len([form for form in forms if form is not type(None)]) > 1:  # pydantic names the union's member here
            annotation = next((form for form in forms if get_origin(form) is dict and part.startswith("dict")), None)
            continue
        if _is_section(forms[0]) and not issubclass(forms[0], RootModel):
            allowed = list(forms[0].model_fields)
            annotation = forms[0].model_fields[part].annotation if part in allowed else None
        else:
            annotation = get_args(forms[0])[1] if get_origin(forms[0]) is dict else None
        path.append(part)
    return ".".join(path), allowed


def explain(error: ValidationError, model: type[BaseModel]) -> str:
    """Say, for the first few mistakes, which key is wrong and what is allowed."""
    found: dict[str, list[str]] = {}
    for mistake in error.errors(include_url=False):
        key, allowed = _locate(model, mistake["loc"])
        value = mistake["input"]
        if mistake["type"] == "extra_forbidden":
            close = difflib.get_close_matches(str(mistake["loc"][-1]), allowed, n=1)
            hint = f" (did you mean {close[0]}?)" if close else ""
            text = f"unknown key{hint}; the keys here are {listing(allowed, len(allowed))}"
        elif mistake["type"] == "missing":
            text = "this needs one more value" if isinstance(mistake["loc"][-1], int) else "this key is required"
        else:
            text = mistake["msg"].removeprefix("Value error, ").replace("Input should", "should")
            text = text.replace("a valid tuple", "a [list]").replace("a valid dictionary", "a table")
            text = text.partition(" or instance of")[0].partition(", unable to parse")[0].replace("Tuple", "the list")
            if isinstance(value, str | int | float):
                text += f" (it is {value!r:.60})"
        found.setdefault(key, []).append(text)
    lines = [(f"{key}: " if key else "") + ", or ".join(dict.fromkeys(texts)) for key, texts in found.items()]
    if len(lines) > _MAX_ERRORS:
        lines[_MAX_ERRORS:] = [f"{len(lines) - _MAX_ERRORS} more mistakes follow"]
    return ". ".join(lines)
