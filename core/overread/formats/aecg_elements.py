"""The XML elements that an aECG is written from."""

import re
from datetime import datetime
from typing import Any

import numpy as np
from lxml import etree

from overread.formats.aecg_codes import HL7

XSI = "http://www.w3.org/2001/XMLSchema-instance"


_MDC, _ACT, CPT = "2.16.840.1.113883.6.24", "2.16.840.1.113883.5.4", "2.16.840.1.113883.6.12"


NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def add_element(parent: Any, path: str, text: str = "", kind: str = "", **attributes: str) -> Any:
    """New nested elements. The innermost, which is returned, takes the text and attributes."""
    for tag in path.split("/"):
        parent = etree.SubElement(parent, f"{{{HL7}}}{tag}")
    if kind:
        parent.set(f"{{{XSI}}}type", kind)
    for name, value in attributes.items():
        parent.set(name, NOT_XML.sub(" ", value))
    parent.text = NOT_XML.sub(" ", text) or None
    return parent


def add_mdc_code(parent: Any, tag: str, code: str, kind: str = "", **more: str) -> None:
    add_element(parent, tag, kind=kind, code=code, codeSystem=_MDC, codeSystemName="MDC", **more)


def add_act_code(parent: Any, code: str) -> None:
    add_element(parent, "code", code=code, codeSystem=_ACT, codeSystemName="ActCode")


def timestamp_text(moment: datetime) -> str:
    fraction = f"{moment.microsecond:06}".removesuffix("000")
    return f"{moment.year:04}{moment:%m%d%H%M%S}.{fraction}{moment:%z}"


def decimal_text(value: float) -> str:
    return np.format_float_positional(value + 0.0, 15, trim="-")
