"""Notebook parameters: which ones a notebook declares, and what a typed value means."""

import ast
import difflib
import json
import re
from pathlib import Path
from typing import Any

from causal_core.errors import InputError

WORDS = {"true": True, "false": False, "none": None, "null": None}
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)


def as_meant(value: Any) -> Any:
    """Turn text such as ``"1e-8"``, ``"false"`` or ``"[logo, ridge]"`` into what it means.

    Parameters
    ----------
    value : any
        A notebook's parameter. Plain papermill passes many kinds as strings.

    Returns
    -------
    any
        Other text, and other values, come back unchanged.

    Examples
    --------
    >>> as_meant("1e-8"), as_meant("false"), as_meant("logo")
    (1e-08, False, 'logo')
    """
    if isinstance(value, list | tuple):
        return [as_meant(item) for item in value]
    if not isinstance(value, str):
        return value
    text = value.strip()
    if text.lower() in WORDS:
        return WORDS[text.lower()]
    if NUMBER.fullmatch(text):
        return int(text) if text.lstrip("+-").isdigit() else float(text)
    if text[:1] + text[-1:] in ("[]", "()"):
        import yaml

        try:
            # BaseLoader leaves every item as text, so that 1e-8 and 010 are read as above.
            return as_meant(yaml.load(f"[{text[1:-1]}]", yaml.BaseLoader))
        except yaml.YAMLError:
            raise InputError(f"Cannot read {value!r} as a list. Write it as [10, 20].") from None
    return value


def as_list(value: Any) -> list[Any]:
    """Like `as_meant`, for a parameter that is a list.

    Parameters
    ----------
    value : any

    Returns
    -------
    list

    Examples
    --------
    >>> as_list("10,20"), as_list(10)
    ([10, 20], [10])
    """
    value = as_meant(value)
    if isinstance(value, str):
        return [as_meant(item.strip()) for item in value.split(",")]
    return value if isinstance(value, list) else [value]


def declared(notebook: Path) -> dict[str, Any]:
    """The names and defaults in the cell tagged ``parameters`` of an .ipynb file."""
    defaults = {}
    for cell in json.loads(notebook.read_text(encoding="utf-8"))["cells"]:
        if "parameters" in cell["metadata"].get("tags", ()):
            for line in ast.parse("".join(cell["source"])).body:
                match line:
                    case (
                        ast.Assign(targets=[ast.Name(id=name)], value=value)
                        | ast.AnnAssign(target=ast.Name(id=name), value=ast.expr() as value)
                    ):
                        defaults[name] = ast.literal_eval(value)
    return defaults


def distribute(given: dict[str, str], notebooks: list[Path]) -> dict[Path, dict[str, Any]]:
    """Give each notebook the parameters that it declares; refuse a name that none declares."""
    defaults = {notebook: declared(notebook) for notebook in notebooks}
    known = sorted({name for names in defaults.values() for name in names})
    for name in given:
        if name not in known:
            near = difflib.get_close_matches(name.lower(), known, n=1)
            hint = f" Did you mean {near[0]!r}?" if near else ""
            raise InputError(
                f"No chosen notebook has a parameter {name!r}.{hint} They take: {', '.join(known)}."
            )
    return {
        notebook: {
            name: _like(names[name], text, f"{name} of {notebook.stem}")
            for name, text in given.items()
            if name in names
        }
        for notebook, names in defaults.items()
    }


def _like(default: Any, text: str, what: str) -> Any:
    """Read text as a value of the same kind as the default."""
    if isinstance(default, list | tuple):
        return as_list(text)
    value = as_meant(text)
    if isinstance(default, str) and default != "auto" and not isinstance(value, list):
        return text  # a folder may be called 2024
    if isinstance(default, bool):
        if value not in (True, False):
            raise InputError(f"The parameter {what} is true or false, not {text!r}.")
        return bool(value)
    if isinstance(default, int | float):
        if isinstance(value, list | bool) or (isinstance(value, str) and value != "auto"):
            raise InputError(f"The parameter {what} is one number, like {default}, not {text!r}.")
        if isinstance(default, int) and isinstance(value, float) and value.is_integer():
            return int(value)
    return value
