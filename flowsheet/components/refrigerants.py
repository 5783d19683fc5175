"""Refrigerant numbers, after ASHRAE Standard 34."""

from __future__ import annotations

import re

from .formulas import count_atoms

# The digits of most numbers spell a formula, but neither the isomer nor the 600 and 700 series follow from that.
_CAS_NUMBERS = {
    "10": "56-23-5", "11": "75-69-4", "12": "75-71-8", "12b1": "353-59-3", "13": "75-72-9", "13b1": "75-63-8",
    "13i1": "2314-97-8", "14": "75-73-0", "20": "67-66-3", "21": "75-43-4", "22": "75-45-6", "23": "75-46-7",
    "30": "75-09-2", "31": "593-70-4", "32": "75-10-5", "40": "74-87-3", "41": "593-53-3", "50": "74-82-8",
    "110": "67-72-1", "112": "76-12-0", "113": "76-13-1", "113a": "354-58-5", "114": "76-14-2", "114a": "374-07-2",
    "114b2": "124-73-2", "115": "76-15-3", "116": "76-16-4", "123": "306-83-2", "123a": "354-23-4",
    "124": "2837-89-0", "125": "354-33-6", "133a": "75-88-7", "134": "359-35-3", "134a": "811-97-2",
    "140a": "71-55-6", "141b": "1717-00-6", "142b": "75-68-3", "143": "430-66-0", "143a": "420-46-2",
    "150": "107-06-2", "152": "624-72-6", "152a": "75-37-6", "160": "75-00-3", "161": "353-36-6", "170": "74-84-0",
    "218": "76-19-7", "227ea": "431-89-0", "236ea": "431-63-0", "236fa": "690-39-1", "245ca": "679-86-7",
    "245cb": "1814-88-6", "245fa": "460-73-1", "290": "74-98-6", "365mfc": "406-58-6", "3110": "355-25-9",
    "4112": "678-26-2", "4310mee": "138495-42-8", "5114": "355-42-0",
    "c270": "75-19-4", "c318": "115-25-3", "e143a": "421-14-7", "e170": "115-10-6",
    "600": "106-97-8", "600a": "75-28-5", "601": "109-66-0", "601a": "78-78-4", "610": "60-29-7", "611": "107-31-3",
    "630": "74-89-5", "631": "75-04-7",
    "702": "1333-74-0", "704": "7440-59-7", "717": "7664-41-7", "718": "7732-18-5", "720": "7440-01-9",
    "728": "7727-37-9", "732": "7782-44-7", "740": "7440-37-1", "744": "124-38-9", "744a": "10024-97-2",
    "764": "7446-09-5", "784": "7439-90-9",
    "1113": "79-38-9", "1114": "116-14-3", "1120": "79-01-6", "1123": "359-11-5", "1130e": "156-60-5",
    "1132a": "75-38-7", "1132e": "1630-78-0", "1140": "75-01-4", "1141": "75-02-5", "1150": "74-85-1",
    "1216": "116-15-4", "1233zde": "102687-65-0", "1234yf": "754-12-1", "1234zee": "29118-24-9",
    "1234zez": "29118-25-0", "1243zf": "677-21-4", "1270": "115-07-1", "1336mzzz": "692-49-9",
    # The trade sells the trans isomers of these two without the suffix.
    "1233zd": "102687-65-0", "1234ze": "29118-24-9",
}  # fmt: skip
_PREFIX = r"(?:r|refrigerant|freon|cfc|hcfc|hfc|hfo|hcfo|pfc|hc)"


def refrigerant_number(name: str) -> str | None:
    """The "134a" of "r-134a" or "hfc 134a", if a name in lower case has that form."""
    match = re.fullmatch(_PREFIX + r"([ce]?\d{2,4}(?:[a-z]+\d?)?)", re.sub(r"[-() ]", "", name))
    return match[1] if match else None


def refrigerant_cas(name: str) -> str | None:
    """The CAS number of the refrigerant that a name in lower case stands for."""
    return _CAS_NUMBERS.get(refrigerant_number(name) or "")


def spells_formula(name: str, formula: str) -> bool:
    """Whether the number that ends a name, such as "genetron 22", stands for this formula."""
    match = re.search(r"(?<!\d)(\d{2,4})(?:[a-z]*?b(\d)|[a-z]*)$", name)
    atoms = count_atoms(formula)
    if not match or "C" not in atoms or not atoms.keys() <= {"C", "H", "F", "Cl", "Br"}:
        return False
    C, H, F, Cl, Br = (int(atoms.get(symbol, 0)) for symbol in ("C", "H", "F", "Cl", "Br"))
    double_bonds = (2 * C + 2 - H - F - Cl - Br) // 2
    return match[1] == f"{double_bonds}{C - 1}{H + 1}{F}".lstrip("0") and int(match[2] or 0) == Br
