"""Words of the process industries that the compound database gets wrong or lacks."""

from __future__ import annotations

import re

ABBREVIATIONS = {
    "acn": "acetonitrile",
    "butadiene": "1,3-butadiene",
    "dcm": "dichloromethane",
    "dea": "diethanolamine",
    "deg": "diethylene glycol",
    "dioxane": "1,4-dioxane",
    "dmc": "dimethyl carbonate",
    "dme": "dimethyl ether",
    "dmf": "n,n-dimethylformamide",
    "dmso": "dimethyl sulfoxide",
    "edc": "1,2-dichloroethane",
    "eo": "ethylene oxide",
    "etbe": "ethyl tert-butyl ether",
    "etoh": "ethanol",
    "ipa": "2-propanol",
    "mdea": "105-59-9",
    "mea": "ethanolamine",
    "meg": "ethylene glycol",
    "mek": "2-butanone",
    "meoh": "methanol",
    "mibk": "4-methyl-2-pentanone",
    "mtbe": "methyl tert-butyl ether",
    "nmp": "1-methyl-2-pyrrolidinone",
    "teg": "triethylene glycol",
    "thf": "tetrahydrofuran",
    "vcm": "vinyl chloride",
}

_CUT = "Represent it by a few compounds, such as {}, or define a cut with Component(name, Tc=, Pc=, omega=, ...)."
_LIST = "List its components instead, such as {}."
_MIXTURES = {
    r"(dry |humid |moist |compressed )?air|atmosphere|r ?729": _LIST.format("nitrogen, oxygen and argon"),
    r"lpg|ngls?|autogas|liqu[ei]fied petroleum gas": _LIST.format("propane, butane and isobutane"),
    r"[lcs]?ng|(liqu[ei]fied )?natural gas|(fuel|shale|sour|sweet|sales|town|off) ?gas|gas": _LIST.format(
        "methane, ethane, propane and nitrogen"
    ),
    r"(bio|landfill) ?gas": _LIST.format("methane and carbon dioxide"),
    r"(syn|synthesis|water|producer|coal) ?gas": _LIST.format("hydrogen, carbon monoxide and carbon dioxide"),
    r"(flue|exhaust|stack) ?gas": _LIST.format("nitrogen, carbon dioxide, water and oxygen"),
    r"gasoline|petrol|benzine?|(\w+ )?naphtha|petroleum ether|ligroine?|(white|mineral) spirits?|condensate": (
        _CUT.format("hexane, isooctane and toluene")
    ),
    r"keros[ei]ne|jet fuel|jet a1?|diesel( fuel)?|crude|petroleum|paraffin( wax)?|wax|tar|asphalt|bitumen"
    r"|((crude|fuel|gas|mineral|heavy|light|thermal|lube) )?oil": _CUT.format("decane, dodecane and hexadecane"),
    r"biodiesels?|(vegetable|palm|soybean|olive) oil": _CUT.format("methyl oleate or triolein"),
    r"coal|coke|biomass|wood|starch|cellulose|poly.+": (
        "Define it with Component(name, formula=, heat_capacity=, Hf=, volatile=False)."
    ),
    r"brine|(sea|salt) ?water": _LIST.format('water and Component.from_database("sodium chloride", volatile=False)'),
    r"formalin": _LIST.format("formaldehyde and water"),
    r"vinegar": _LIST.format("acetic acid and water"),
    r"(aqua|aqueous) ammonia|ammonia water": _LIST.format("ammonia and water"),
    r"btx|btex|(mixed )?xylenes": _LIST.format("o-xylene, m-xylene and p-xylene"),
    r"nox": _LIST.format("nitric oxide and nitrogen dioxide"),
    r"sox": _LIST.format("sulfur dioxide and sulfur trioxide"),
    r"r ?[45]\d\d[a-z]?": "List the refrigerants in the blend instead.",
    r"(mixed )?[a-z]+[ae]nes": "List each isomer instead.",
}


def mixture_advice(name: str) -> str | None:
    """What to give instead, if a name in lower case is that of a mixture."""
    name = name.replace("-", " ")
    return next((advice for pattern, advice in _MIXTURES.items() if re.fullmatch(pattern, name)), None)
