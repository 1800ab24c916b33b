"""The labels that makers of matrices commonly use, and the roles that each one claims."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..inputs.arrays import Array, Mask
from ..inputs.limits import MAX_ACCOUNTS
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
_IMPOST = r"(impuestos?|imptos?|gravamen(es)?|derechos?|tributos?|impots?|taxes?|droits?)"
_SUBSIDY = r"(subsidios?|subvenc?[it]i?on(e?s)?)"
# Spanish, and then French. Accents are dropped, and so are the little words.
_ROMANCE_PATTERNS = {
    r"(sector )?(exterior|externo|exterieur)|reste? (mundo|monde)|mundo|monde|etranger": ["world"],
    r"((variacion(es)?|cambios?) )?(existencias|inventarios?)|variations? stocks?": ["stocks"],
    r"(ahorro|epargne)( (inversion|investissements?))?|inversion|investissements?|acumulacion"
    r"|(cuenta|compte) capital": ["investment"],
    rf"{_IMPOST} exporta[ct]ion(e?s)?": ["export_taxes"],
    rf"arancel(es)?( .*)?|tarifs?( douaniers?)?|({_IMPOST} )?(aduanas?|douanes?)"
    rf"|{_IMPOST} importa[ct]ion(e?s)?": ["tariffs"],
    rf"iva|{_IMPOST} (valor (agregado|anadido)|valeur ajoutee)": ["value_added_taxes", "taxes"],
    rf"(impuestos?|impots?|{_SUBSIDY})|({_IMPOST} )?(in)?direct(o|e)?s?|{_IMPOST} (ventas?|ventes?"
    r"|rentas?|ingresos?|revenus?|produ[a-z]+|consumo|consommation|actividad(es)?|activites?)": [
        "taxes"
    ],
    rf"(impuestos?|impots?|taxe|{_SUBSIDY}) .*": TAXES,
    r"gobierno( general| central)?|estado|gouvernement|etat|apu"
    r"|administra[ct]ion(e?s)? publi(ca|que)s?": ["government"],
    r"(margen(es)?|marges?)( (comerci[a-z]+|commerc[a-z]+|transporte?))*": ["margins"],
    r"(hogar(es)?|familias?|menages?)([ \d].*)?": ["households"],
    r"(empresas?|sociedades|entreprises?|societes|firmes?)([ \d].*)?": ["enterprises"],
    r"(trabajo|mano obra|tierra|travail|main oeuvre|terre)([ \d].*)?": ["factors"],
}
_LITTLE_WORDS = re.compile(r" (a|al|aux?|d|de|del|des|du|e|el|et|l|las?|les?|los|sobre|sur|y)(?= )")
_INPUT_OUTPUT = re.compile(
    r".*(value added|final|primary inputs?|compensation|surplus|valor a|valeur ajoutee).*|g?va|fd"
)
_IFPRI_PREFIXES = {"a": "activities", "c": "goods", "f": "factors"}


def _words(label: str) -> str:
    """Return a label's innermost level in plain lower-case words, with no accents."""
    inner = label.casefold().rpartition(".")[2].replace("\u0153", "oe")
    letters = (c for c in unicodedata.normalize("NFKD", inner) if not unicodedata.combining(c))
    return _SEPARATORS.sub(" ", "".join(letters)).strip()


def is_of_input_output(label: str) -> bool:
    """Return whether a label is one of value added or of final demand."""
    return bool(_INPUT_OUTPUT.fullmatch(_words(label)))


@lru_cache(MAX_ACCOUNTS)
def _claim(label: str, is_ifpri: bool) -> Mask:
    """Return the roles that one label claims."""
    words = _words(label)
    # Where both fit, as in "taxes sur les importations", the Romance reading is the more exact.
    tables = (_LITTLE_WORDS.sub("", words), _ROMANCE_PATTERNS), (words, _PATTERNS)
    fitting = (
        roles for text, table in tables for each, roles in table.items() if re.fullmatch(each, text)
    )
    found = next(fitting, ())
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
