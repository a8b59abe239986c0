"""Which methods have a compiled path."""

from collections.abc import Sequence
from typing import Any

from skyodds.methods.counts_only import CountsOnly
from skyodds.methods.fast.counts_only import FastCounts
from skyodds.methods.fast.interface import Scorer
from skyodds.methods.fast.method_a import FastA
from skyodds.methods.fast.method_b import FastB
from skyodds.methods.fast.method_c import FastC
from skyodds.methods.fast.method_d import FastD
from skyodds.methods.fast.plain import PlainScorer
from skyodds.methods.interface import Method
from skyodds.methods.method_a import MethodA
from skyodds.methods.method_b import MethodB
from skyodds.methods.method_c import MethodC
from skyodds.methods.method_d import MethodD
from skyodds.regions.packing import Packing

COMPILED: dict[type[Method], type[Scorer[Any]]] = {
    MethodA: FastA,
    MethodB: FastB,
    MethodC: FastC,
    MethodD: FastD,
    CountsOnly: FastCounts,
}


def scorer_for(method: Method, packings: Sequence[Packing]) -> Scorer[Any]:
    """A subclass of a method may have another formula, and so does not inherit its compiled path."""
    kind = COMPILED.get(type(method), PlainScorer)
    return kind(method, packings)
