"""The few words that figures and pages put beside a result."""

from skyodds.methods.registry import METHODS
from skyodds.support.number_text import exp_text
from skyodds.trials.p_values import Significance


def method_name(method: str) -> str:
    return f"Method {method}" if METHODS[method].is_bayes_factor else method.capitalize()


def method_title(method: str) -> str:
    title = METHODS[method].title
    return f"{method_name(method)}: {title}" if METHODS[method].is_bayes_factor else title.capitalize()


def score_name(method: str) -> str:
    return "ln B" if METHODS[method].is_bayes_factor else "−ln p"


def decades_name(method: str) -> str:
    return "log₁₀ B" if METHODS[method].is_bayes_factor else "−log₁₀ p"


def corrected_results(kind: str, ln_b: float | None, significance: Significance | None) -> list[str]:
    """What a search is worth once it is corrected, in short. `kind` says what the Bayes factor is a mean over."""
    parts = [] if ln_b is None else [f"{kind} B = {exp_text(ln_b)}"]
    if significance is not None:
        parts.append(f"post-trial p {'≤' if significance['is_limit'] else '='} {significance['p']:.2g}")
    return parts
