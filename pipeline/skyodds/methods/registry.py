"""The methods by name, in the order of their columns."""

from collections.abc import Sequence

from skyodds.methods.counts_only import CountsOnly
from skyodds.methods.interface import Method
from skyodds.methods.method_a import MethodA
from skyodds.methods.method_b import MethodB
from skyodds.methods.method_c import MethodC
from skyodds.support.errors import InputError

MethodsLike = str | Sequence[str] | None

METHODS: dict[str, type[Method]] = {method.name: method for method in (MethodA, MethodB, MethodC, CountsOnly)}


def choose_methods(method: MethodsLike, *, has_exposure: bool) -> list[str]:
    """The names in `method` (``"A,B"`` or a list); by default every Bayes factor that the inputs allow."""
    possible = [name for name, kind in METHODS.items() if has_exposure or not kind.uses_exposure]
    if method is None:
        return [name for name in possible if METHODS[name].is_bayes_factor]
    spellings = {name.lower(): name for name in METHODS}
    asked = [str(part).strip().lower() for part in (method.split(",") if isinstance(method, str) else method)]
    if not asked or not set(asked) <= set(spellings):
        raise InputError(f"--method {method} is unknown. Give one or more of {', '.join(METHODS)}, with commas.")
    for name in map(spellings.get, asked):
        if name not in possible:
            raise InputError(
                f"Method {name} needs an exposure. Give --exposure (such as auger, ta, uniform or a HEALPix map), "
                "or use --method B, which needs none."
            )
    return [name for name in METHODS if name.lower() in asked]


def leading_method(methods: Sequence[str]) -> str:
    """The method to show when only one is, chosen without a look at the results: picking the best would be a trial."""
    return "C" if "C" in methods else methods[0]
