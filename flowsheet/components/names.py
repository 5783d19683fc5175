"""From what a user typed to one compound, or to an error that says what to type instead.

The synonym lists are full of trade names, abbreviations and mistakes ("biogas" is listed as methane
and "DEA" as a herbicide), so a synonym is believed only under the rules in `_by_name`.
"""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache
from itertools import islice

from ...solver.errors import InputError, listing, suggestion
from .database import LOOKED_UP, look_up
from .formulas import capitalizations, count_atoms, fits_structure, hill_formula
from .identifiers import Compound, common_compounds, element, search
from .refrigerants import refrigerant_cas, refrigerant_number, spells_formula
from .vocabulary import ABBREVIATIONS, mixture_advice

EMPTY_NAME = 'A component name is empty. Give a name, formula or CAS number, such as "water".'

_SYSTEMATIC = re.compile(r"(ane|ene|yne|ol|al|one|ide|ate|ite|ine|ile|ose|yl|yde|acid|ether|ester|furan|urea)\b")
# A word and a number, as in catalogues and trade names: "un 1230", "e-260", "nsc7404".
_CODE = re.compile(r"[a-z][a-z. -]*\d\d[a-z\d -]*|[a-z]{1,4}[ -]?\d[a-z]?(-\d+)?")
_LOCANTS = r"(?:[\d,']+|[omp]|cis|trans|alpha|beta|\([ezrs]\))-"
_DIATOMIC = ("H", "N", "O", "F", "Cl", "Br", "I")
# The readings of a text as element symbols multiply with its length, so both are limited.
_LONGEST_FORMULA = 40
_MOST_CAPITALIZATIONS = 64


def fold(name: str) -> str:
    """A name without the differences that don't matter: case, underscores, spacing and typography."""
    return _tidy(name).lower()


@lru_cache(maxsize=4096)
def identify(typed: str) -> Compound:
    """The one compound that a name, formula or CAS number stands for."""
    return Compound(*LOOKED_UP.recall(["name", typed], lambda: _search_for(typed)))


def _search_for(typed: str) -> Compound:
    text = _tidy(typed)
    name = text.lower()
    if not name:
        raise InputError(EMPTY_NAME)
    if cas := refrigerant_cas(name):
        return _by_cas(cas)
    if advice := mixture_advice(name):
        raise InputError(f"{typed!r} is a mixture, not a compound. {advice}")
    if re.fullmatch(r"\d+-\d\d-\d", name):
        return _by_cas(name)
    _refuse_shorthand(typed, text)
    if name in ABBREVIATIONS:
        return identify(ABBREVIATIONS[name])
    if compound := element(text if len(text) <= 2 else name.replace("sulph", "sulf")):
        return compound
    doubtful: list[Compound] = []
    for rare in (False, True):
        if compound := _by_formula(text, rare) or _by_name(typed, rare, doubtful):
            return compound
    if refrigerant_number(name):
        raise InputError(f"The refrigerant {typed!r} is not known by that number. Give its name or CAS number.")
    if doubtful:
        options = listing([f"{compound.name!r} ({compound.cas})" for compound in doubtful], "or", most=4)
        raise InputError(
            f"{typed!r} is an abbreviation, code or trade name that may mean {options}. "
            "Give the full chemical name or the CAS number of the compound you mean."
        )
    known = [compound.name.lower() for compound in common_compounds() if compound.industrial]
    raise InputError(
        f"No compound is named {typed!r}.{suggestion(name, known)} "
        "A CAS number also works, and Component(...) defines a compound of your own."
    )


def _tidy(name: str) -> str:
    name = re.sub("[‐-―−]", "-", unicodedata.normalize("NFKC", name))
    return " ".join(name.replace("_", " ").split())


def _by_cas(cas: str) -> Compound:
    cas = cas.lstrip("0")
    if compound := element(cas):
        return compound
    # A number that was withdrawn or merged is listed among the synonyms.
    for field, rare in (("cas", False), ("cas", True), ("name", False)):
        if len(found := search(cas, field, rare=rare)) == 1:
            return found[0]
    *digits, check = map(int, cas.replace("-", ""))
    if sum(place * digit for place, digit in enumerate(reversed(digits), 1)) % 10 != check:
        raise InputError(f"{cas!r} is not a valid CAS number: its check digit is wrong. Look for a mistyped digit.")
    if look_up(cas, "Tc") or look_up(cas, "Tb"):  # some tables have compounds that the name lists lack
        return Compound(cas, formula="", smiles="", name=cas, systematic_name=cas)
    raise InputError(f"The database has no compound with CAS number {cas!r}. Define it with Component(...).")


def _refuse_shorthand(typed: str, text: str) -> None:
    if match := re.fullmatch(r"(?i)(?:[ni]|iso|neo)?[- ]?c([1-9]\d?)([+=s]?)", text):
        alkanes = search("C" * int(match[1]), "smiles")
        example = f", such as {alkanes[0].name.lower()!r}" if alkanes else ""
        raise InputError(
            f"{typed!r} gives a carbon number, not a compound. Write the name{example}, "
            "or define a cut with Component(...)."
        )
    if text.capitalize() in _DIATOMIC:
        raise InputError(
            f"{typed!r} is a single atom. Write '{text.capitalize()}2' for the element, "
            "or give the CAS number if you do mean the atom."
        )


def _by_formula(text: str, rare: bool) -> Compound | None:
    if len(text) > _LONGEST_FORMULA or not re.fullmatch(r"[A-Za-z(][A-Za-z\d()]*", text):
        return None
    # Many words and abbreviations can be spelt with element symbols, so those need more evidence.
    wordlike = text.isalpha() and len(text) > 2
    if wordlike and rare:
        return None
    for formula in dict.fromkeys([text, *islice(capitalizations(text), _MOST_CAPITALIZATIONS)]):
        if not (atoms := count_atoms(formula)):
            continue
        isomers = search(hill_formula(atoms), "formula", rare=rare)
        if formula != text and (rare or len(text) < 3) and not any(compound.industrial for compound in isomers):
            continue
        if "C" in atoms and (len(re.findall("[A-Z]", formula)) > len(atoms) or "(" in formula):
            # A condensed formula, such as CH3OCH3, rules out most isomers.
            isomers = [compound for compound in isomers if fits_structure(formula, compound.smiles)]
        candidates = [compound for compound in isomers if compound.industrial] or isomers
        if len(candidates) == 1:
            return candidates[0]
        if candidates:
            raise _ambiguous(f"{text!r} is the formula of several compounds", candidates)
    return None


def _by_name(typed: str, rare: bool, doubtful: list[Compound]) -> Compound | None:
    """The compound of this name. Matches that are not to be believed are added to `doubtful`."""
    for name in _spellings(fold(typed)):
        found = search(name, "name", rare=rare)
        # Of two entries for one name, the one in industrial use is meant.
        found = [compound for compound in found if compound.industrial] or found
        primary = [c for c in found if name in (c.name.lower(), c.systematic_name.lower())]
        # A name of four letters or fewer is likely to be an abbreviation.
        systematic = len(name) > 4 and _SYSTEMATIC.search(name)
        if primary and (systematic or primary[0].industrial or (not rare and len(name) > 2)):
            if rare:
                _refuse_family(typed, name, primary[0])
            return primary[0]
        if _CODE.fullmatch(name) and not systematic:
            # Many makers use the same codes, so one counts only if its digits spell the compound's formula.
            spelt = [compound for compound in found if spells_formula(name, compound.formula)]
            if len(spelt) == 1:
                return spelt[0]
        elif len(found) == 1 and (systematic or (found[0].industrial and len(name) > 4)):
            _refuse_family(typed, name, found[0])
            return found[0]
        if not rare:
            _refuse_family(typed, name, None)
        if len(found) > 1 and systematic:
            raise _ambiguous(f"{typed!r} is a name of several compounds", found)
        doubtful += [compound for compound in found if compound not in doubtful]
    return None


def _spellings(name: str) -> list[str]:
    name = name.replace("sulph", "sulf")
    hyphened = re.sub(r"(?<=\d) (?=\d)", ",", name)
    hyphened = re.sub(r"\b(\d+|[nompit]|sec|tert|cis|trans|iso) ", r"\1-", hyphened)
    hyphened = re.sub(r" (?=\d)", "-", hyphened)
    spellings = [name, hyphened, re.sub(r"^i(so)?-", "iso", hyphened), hyphened.replace(" ", "")]
    spellings += [name.replace("-", " "), name.replace(" ", "-"), re.sub("[- ]", "", name)]
    spellings.append(re.sub(r"(?<=[a-z])((?:mon|di|tri)?(?:ox|sulf|chlor)ide|acid)$", r" \1", name, count=1))
    if re.fullmatch(r"n-[a-z]+ane", hyphened):
        spellings.append(hyphened[2:])
    if refrigerant := re.fullmatch(r"r[- ]?(\d+[a-z]*)", name):
        spellings += [f"{prefix}{refrigerant[1]}" for prefix in ("r ", "r-", "hfc-", "hfo-", "freon ")]
    return list(dict.fromkeys(spellings))


def _refuse_family(typed: str, name: str, match: Compound | None) -> None:
    """Refuse a name such as "xylene" that leaves the isomer open. By custom, "butanol" is 1-butanol."""
    if match and match.name.lower() in (f"1-{name}", f"n-{name}"):
        return
    if not any(search(prefix + name, "name") for prefix in ("o-", "2-", "1,2-", "cis-", "trans-")):
        return
    pattern = re.compile(f"(?:{_LOCANTS})+{re.escape(name)}")
    family = [c for c in common_compounds() if c.industrial and pattern.fullmatch(c.name.lower())]
    formulas = {compound.formula for compound in family}
    if match:
        formulas.add(match.formula)
    if len(family) > 1 and len(formulas) == 1:
        raise _ambiguous(f"{typed!r} has several isomers", family)


def _ambiguous(problem: str, compounds: list[Compound]) -> InputError:
    likeliest = sorted(compounds, key=lambda compound: (not compound.industrial, len(compound.name), compound.name))
    options = listing(f"{compound.name!r} ({compound.cas})" for compound in likeliest)
    return InputError(f"{problem}: {options}. Give the name or CAS number of the one you mean.")
