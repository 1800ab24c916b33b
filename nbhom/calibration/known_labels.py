"""The labels that makers of matrices commonly use, and the roles that each one claims."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ..inputs.arrays import Array, Mask
from .roles import MARGINS, TAXES, among

_TAX = r"(tax(es)?|dut(y|ies)|lev(y|ies)|tariffs?|subsid(y|ies))"
_MARGIN = r"(trc|trnsc|trnc|mrg|(trade ?|transport ?|trade and transport )?margins?)"
_SEPARATORS = re.compile(r"[\W_]+")


def _tax_on(base: str) -> str:
    """Return a pattern for a tax on this base, with the two words in either order."""
    return rf"(net )?(({base}) ?{_TAX}|{_TAX} ?(on )?({base}))( .*)?"


def _margin_on(base: str) -> str:
    """Return a pattern for a margin on this flow, with the two words in either order."""
    return rf"({base}) {_MARGIN}|{_MARGIN} ?(on )?({base})"


# The first pattern that fits counts. One that has several roles leaves the choice to the cells.
_PATTERNS = {
    r"row( .*)?|ext|rdm|world|foreign|abroad|(the )?rest ?of ?(the ?)?world": ["world"],
    r"[dv]stk|stocks?|(changes? in )?(inventor(y|ies)|stocks)|stock ?changes?": ["stocks"],
    r"s ?i|inv|invest(ment)?s?|sav(ings?)?( ?(and )?inv(estment)?s?)?|cap(ital)? ?acc(ount|t)?"
    r"|accumulation": ["investment"],
    r"etax|tix|" + _tax_on("exp(orts?)?"): ["export_taxes"],
    r"mtax|trf|tm|tar|tariffs?|duties|customs( .*)?|" + _tax_on("imp(orts?)?"): ["tariffs"],
    r"vat|vatt?ax|tva|" + _tax_on("va|value added"): ["value_added_taxes", "taxes"],
    r"(net )?(tax(es)?|subsid(y|ies))|[acdfisy]tax|idt|[adp]tx|td|ti|excises?|"
    + _tax_on(
        "sales?|output|inc(ome)?|(in)?dir(ect)?|act(ivity|ivities)?|prod(ucts?|uction)?|excise"
        "|com(modity|modities)?|consumption|fac(tors?)?|corporat(e|ion)|profits?|payroll"
    ): ["taxes"],
    r".*tax(es)?|tax(es)?[ \d].*|.*subsid(y|ies)": TAXES,
    r"gov|gvt|govt|(general )?government": ["government"],
    _margin_on("e|x|exp(orts?)?"): ["export_margins"],
    _margin_on("m|imp(orts?)?"): ["import_margins"],
    _margin_on("d|dom(estic)?|home"): ["home_margins"],
    _MARGIN + r"|transaction costs": ["margins"],
    r"trc ?\w": MARGINS,
    r"hhd.*|hoh|hh([ \d].*)?|.*households?.*": ["households"],
    r"ent([ \d].*)?|firms?|enterprises?|corp(orations?)?": ["enterprises"],
    r"f(lab|cap|lnd|liv).*|(lab|cap|labou?r|capital|land)([ \d].*)?": ["factors"],
}
_IFPRI_PREFIXES = {"a": "activities", "c": "goods", "f": "factors"}


def _claim(label: str, is_ifpri: bool) -> Mask:
    """Return the roles that one label claims. Of two levels, the inner one counts."""
    words = _SEPARATORS.sub(" ", label.casefold().rpartition(".")[2]).strip()
    found = next((roles for each, roles in _PATTERNS.items() if re.fullmatch(each, words)), ())
    if is_ifpri and words[:1] in _IFPRI_PREFIXES:
        return among(*found, _IFPRI_PREFIXES[words[0]])
    return among(*found)


def claims_of(labels: Sequence[str], cells: Array) -> Mask:
    """Return a mask of accounts by the roles that their labels claim; an unknown one claims none.

    The prefixes a, c and f count only in a matrix of IFPRI's style.
    """
    firsts = np.array([label[:1].casefold() for label in labels])
    is_ifpri = any(label.casefold().startswith("hhd") for label in labels) and bool(
        cells[np.ix_(firsts == "a", firsts == "c")].any()
    )
    return np.array([_claim(label, is_ifpri) for label in labels])
