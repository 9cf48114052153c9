"""The XML elements that an aECG is written from."""

import re
from datetime import datetime
from typing import Any

import numpy as np
from lxml import etree

from overread.formats.aecg_codes import HL7, LOCAL_LEAD_PREFIX, UNNAMED_LEAD, lead_code

XSI = "http://www.w3.org/2001/XMLSchema-instance"


_MDC, _ACT, CPT = "2.16.840.1.113883.6.24", "2.16.840.1.113883.5.4", "2.16.840.1.113883.6.12"
_LOCAL = "7c1f0d52-3b6e-5a49-9d38-6f0b8e2a41c7"
"""The code system of Overread's own codes."""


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


def add_local_code(parent: Any, tag: str, code: str, name: str) -> None:
    add_element(
        parent, tag, code=code, codeSystem=_LOCAL, codeSystemName="Overread", displayName=name
    )


def add_lead_code(parent: Any, lead: str) -> None:
    named = {"displayName": lead} if lead_code(lead) == UNNAMED_LEAD else {}
    add_mdc_code(parent, "code", lead_code(lead), **named)


def tell_unnamed_leads_apart(root: Any) -> None:
    """MDC has one code for them all, and the FDA's indexer fails on two leads of one code."""
    codes = root.findall(f".//{{{HL7}}}code[@code='{UNNAMED_LEAD}']")
    names = list(dict.fromkeys(each.get("displayName") for each in codes))
    for each in codes if len(names) > 1 else ():
        code = f"{LOCAL_LEAD_PREFIX}{names.index(each.get('displayName')) + 1}"
        each.attrib.update({"code": code, "codeSystem": _LOCAL, "codeSystemName": "Overread"})


def add_act_code(parent: Any, code: str) -> None:
    add_element(parent, "code", code=code, codeSystem=_ACT, codeSystemName="ActCode")


def timestamp_text(moment: datetime) -> str:
    fraction = f"{moment.microsecond:06}".removesuffix("000")
    return f"{moment.year:04}{moment:%m%d%H%M%S}.{fraction}{moment:%z}"


def decimal_text(value: float) -> str:
    return np.format_float_positional(value + 0.0, 15, trim="-")
