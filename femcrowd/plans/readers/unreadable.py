"""Kinds of file that plans often come in and that are not read, with the way to one that is."""

from femcrowd.errors import InputError
from femcrowd.plans.readers.drawing import Drawing, Source

_TRACING = (
    "import it into Inkscape, trace the walls on a layer named walls and the exits on one named "
    'exits, draw a line of known length on a layer named like "scale 10 m", and save it as SVG'
)
_DWG = (
    "this is a DWG drawing; save it as DXF from a CAD program, or convert it with the ODA File "
    "Converter or LibreDWG's dwg2dxf"
)
_PDF = (
    "a PDF is not read. If it holds lines, open it in Inkscape and save it as SVG, or ask its "
    f"author for DXF. If it is a scan, {_TRACING}"
)
_PICTURE = f"a picture has no lines to read; {_TRACING}"
_PICTURES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".gif", ".webp", ".heic")
ADVICE = {
    ".dwg": _DWG,
    ".pdf": _PDF,
    ".rvt": "this is a Revit model; export it as IFC, or a floor plan of it as DXF",
    ".svgz": "this SVG is compressed; save it as plain SVG",
    **dict.fromkeys(_PICTURES, _PICTURE),
}
_SIGNATURES = {b"AC10": _DWG, b"%PDF-": _PDF, b"\x89PNG": _PICTURE, b"\xff\xd8\xff": _PICTURE}


def refuse(source: Source) -> Drawing:
    """The reader of the suffixes in `ADVICE`."""
    raise InputError(ADVICE[source.path.suffix.lower()])


def refuse_disguised(data: bytes) -> None:
    """Such a file may have been given the suffix of another kind."""
    for signature, advice in _SIGNATURES.items():
        if data.startswith(signature):
            raise InputError(advice)
