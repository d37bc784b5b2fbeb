"""What architects mean by the names of their layers and blocks."""

import re
import unicodedata
from functools import lru_cache

from femcrowd.plans.readers.drawing import Layer

# The first meaning that matches wins, so "A-WALL-DIMS" is no wall. A pattern matches a whole word
# in lower case without accents. They are AIA's codes, then English, German, Dutch, Scandinavian,
# French, Spanish, Portuguese, Italian, Polish, Czech, Turkish, Russian and Arabic words.
_WORDS = {
    "annotation": (
        r"anno\w*|dims?|iden|ttlb|nplt|symb|demo|ovhd|clng|fndn|elev|sect|detl|joi[sn]t?s?|lite"
        r"|dimension\w*|te?xt[eos]*|notes?|labels?|tags?|numbers?|title\w*|legend\w*|signs?|scale"
        r"|grids?|ax[ei]s?|cent(er|re)lines?|demoli\w+|removed?|above|below|overhead|ceilings?"
        r"|roofs?|beams?|foundations?|foot(er|ing)s?|stem|elec\w*|light\w*|hvac|ducts?"
        r"|\w*(mass?ung|schriftung|achsen?|raster|abbruch)|decken?|dach|maat\w*|stramien"
        r"|cot[aei]s?|cotations?|ejes?|eixos?|quote|assi|wymiar\w*|osie|koty|olcu\w*|aks"
        r"|размер\w*|оси|текст|ابعاد|محاور"
    ),
    "furniture": (
        r"furn\w*|eqpm|case|fixt\w*|pfix|sanr|plnt|equip\w*|casework|cabinets?|appliances?|chairs?"
        r"|desks?|tables?|sofas?|beds?|plants?|sanitar\w*|plumb\w*|\w*mo(e)?bel\w*|moblierung"
        r"|einrichtung|meubel\w*|meubilair|mobler|mobili\w+|meubles?|muebles?|moveis|arred\w+|meble"
        r"|nabytek|mobilya|tefris|мебель|сантех\w*|اثاث|فرش"
    ),
    "exits": r"exits?|\w*ausgange?|\w*uitgang(en)?|sorties?|salidas?|saidas?|uscit[ae]|выход\w*",
    "openings": r"open(ing)?s?|opng|offnung(en)?|ouvertures?|menuiseries?|huecos?|vanos?|infissi",
    "doors": (
        r"\w*doors?|doorways?|entrances?|\w*tue?r(en)?(?<!ktur)(?<!atur)|\w*deur(en)?(?<!ndeur)"
        r"|dor(rar|er|e)?|portes?|puertas?|portas?|drzwi|dvere|kapi(lar)?|двер\w*|(ال)?(باب|ابواب)"
    ),
    "windows": (
        r"glaz\w*|win|wind|windows?|glass|\w*fenster|glas|ra(am|men)|kozijn\w*|fonster|vindue?r?"
        r"|fenetres?|vitrages?|ventanas?|janelas?|finestr[ae]|okn[ao]|pencere\w*|окн[ао]|витраж\w*"
        r"|(ال)?(شباك|شبابيك|نوافذ)"
    ),
    "stairs": r"strs|stairs?|staircases?|hral|\w*treppen?|trap(pen|por)?|escali?er\w*|escadas?"
    r"|schody|merdiven|лестниц\w*",
    "pillars": (
        r"cols?|columns?|pillars?|\w*stue?tzen?|saulen?|pfeiler|kolom(men)?|pelare|poteaux?"
        r"|colonnes?|pilar(es)?|columnas?|colunas?|pilastr[io]|słupy|sloupy|kolon(lar)?|колонн\w*"
        r"|(ال)?اعمدة"
    ),
    "walls": (
        r"\w*walls?|partitions?|prtn|masonry|\w*wae?nd(e|en)?|mauer\w*|\w*mu(ur|ren)|\w*vagg(ar)?"
        r"|\w*vegg(er)?|\w*væg(ge)?|mur[iso]?|cloisons?|muros|pared(es?)?|tabiques?|alvenaria"
        r"|muratur[ae]|paret[ei]|tramezz[io]|scian[ay]|sten[ay]|zdi|duvar(lar)?|стен\w*"
        r"|перегородк\w*|(ال)?(جدار|جدران|حايط|حوايط)"
    ),
}
# Chinese, Japanese and Korean are written without spaces.
_SIGNS = {
    "annotation": "标注|標註|尺寸|寸法|文字|轴|軸|치수",
    "furniture": "家具|가구",
    "doors": "[门門扉문]|ドア|建具",
    "windows": "[窗窓창]",
    "pillars": "柱|기둥",
    "walls": "[墙牆壁벽]",
}
# ISO 13567 has an agent, an element and a presentation. Elements are in SfB or Uniclass.
_ISO = re.compile(r"[A-Z][A-Z_-]?[_-]?(\d\d)[\d_-]{1,4}([A-Z])(?![A-Za-z]{2})")
_UNICLASS = re.compile(r"[A-Z]{1,2}[_-]?(G\d{2,3}|(?:EF|Ss)_\d\d_\d\d)[\d_]*(?:-([A-Z])\b)?")
_ELEMENTS = {
    "walls": ("21", "22", "G25", "EF_25_10", "Ss_25_1"),
    "doors": ("32", "G322"),
    "windows": ("G321",),
    "openings": ("31", "G32", "EF_25_30", "Ss_25_30"),
    "stairs": ("24", "G23", "EF_35_10"),
    "pillars": ("28", "G26", "EF_20_30"),
    "furniture": ("7", "8", "G4", "EF_40"),
}


def meaning_of(layer: Layer) -> str | None:
    """What a layer holds, by its block if that is a fitting, or else by its own names."""
    if (fitting := meaning(layer.block)) in ("doors", "windows", "furniture"):
        return fitting
    return meaning(layer.name) or meaning(layer.kind) or fitting


@lru_cache(maxsize=4096)
def meaning(name: str) -> str | None:
    """One of the keys of `_WORDS`, or None. The prefix of an external reference is passed over."""
    name = re.split(r"\$\d+\$|\|", name[-200:])[-1]
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold().replace("ı", "i")
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", parted) if not unicodedata.combining(c)
    )
    words = re.findall(r"[^\W\d_]+", plain)
    found = [
        key
        for key, pattern in _WORDS.items()
        if any(re.fullmatch(pattern, word) for word in words if word not in ("indoor", "outdoor"))
        or (key in _SIGNS and re.search(_SIGNS[key], name))
    ]
    code = _ISO.match(name) or _UNICLASS.match(name)
    if code and code[2] in ("T", "D", "G", "A"):  # text, dimensions, grid, annotation
        return "annotation"
    if code:
        found += [key for key, starts in _ELEMENTS.items() if code[1].startswith(starts)][:1]
    if found[:2] == ["doors", "windows"]:
        return "openings"
    return found[0] if found else None
