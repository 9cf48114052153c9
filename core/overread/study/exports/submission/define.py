"""define.xml, in Define-XML 2.1: what a submission's data sets hold, and how it was derived."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd
from lxml import etree

from overread.ecg.version import __version__
from overread.formats.aecg_elements import NOT_XML
from overread.formats.output import Kind, head_of, replacing
from overread.study.exports.submission.datasets import Dataset
from overread.study.exports.submission.variables import ADAM, ASSIGNED, COLLECTED, SDTM, Layout

DEFINE = "define.xml"
DEFINE_KIND = Kind(
    "define.xml of Overread's",
    (".xml",),
    lambda at: b'SourceSystem="Overread"' in head_of(at, 2048),
)
_NAMESPACES = {
    None: "http://www.cdisc.org/ns/odm/v1.3",
    "def": "http://www.cdisc.org/ns/def/v2.1",
    "xlink": "http://www.w3.org/1999/xlink",
}
_VERSIONS = {SDTM: "3.4", ADAM: "1.3"}
_ISO_TYPES = {"EGDTC": "datetime", "EGELTM": "durationDatetime"}
_MANDATORY = ("STUDYID", "DOMAIN", "USUBJID", "EGTESTCD", "EGTEST", "PARAMCD", "PARAM")
_MOST_DECIMALS = 12
_ORDER = (
    *("Standards", "ValueListDef", "WhereClauseDef", "ItemGroupDef", "ItemDef", "CodeList"),
    *("MethodDef", "CommentDef"),
)
"""The schema's."""


def _name(name: str, plain: str = "") -> str:
    prefix, _, local = name.rpartition(":")
    namespace = _NAMESPACES[prefix] if prefix else plain
    return f"{{{namespace}}}{local}" if namespace else local


def _add(parent: Any, tag: str, text: str = "", **attributes: object) -> Any:
    """An attribute `def_X` is `def:X`."""
    element = etree.SubElement(parent, _name(tag, _NAMESPACES[None]))
    for name, value in attributes.items():
        element.set(_name(name.replace("_", ":")), NOT_XML.sub(" ", str(value)))
    element.text = NOT_XML.sub(" ", text) or None
    return element


def _describe(parent: Any, text: str, tag: str = "Description") -> None:
    translated = _add(_add(parent, tag), "TranslatedText", text)
    translated.set("{http://www.w3.org/XML/1998/namespace}lang", "en")


def _type_of(name: str, cells: pd.Series) -> dict[str, object]:
    if name in _ISO_TYPES:
        return {"DataType": _ISO_TYPES[name]}
    if not pd.api.types.is_numeric_dtype(cells):
        return {"DataType": "text", "Length": max([1, *map(len, cells.unique())])}
    values = cells.dropna().abs().drop_duplicates()
    digits = len(f"{max(values, default=0):.0f}")
    exact = (places for places in range(_MOST_DECIMALS) if values.equals(values.round(places)))
    if not (decimals := next(exact, _MOST_DECIMALS)):
        return {"DataType": "integer", "Length": digits}
    return {"DataType": "float", "Length": digits + decimals, "SignificantDigits": decimals}


def _add_item(
    version: Any, parent: Any, oid: str, cells: pd.Series, layout: Layout, source: str
) -> tuple[Any, Any]:
    """A variable's definition, and the reference to it from `parent`."""
    name, number = str(cells.name), len(parent.findall("{*}ItemRef")) + 1
    variable = layout.variables[name]
    mandatory = "Yes" if name in _MANDATORY or (name, layout.name) == ("EGSEQ", "EG") else "No"
    reference = _add(
        parent, "ItemRef", ItemOID=f"IT.{oid}", OrderNumber=number, Mandatory=mandatory
    )
    shown = {"def_DisplayFormat": variable.format} if variable.format else {}
    about = {"OID": f"IT.{oid}", "Name": name, "SASFieldName": name, **_type_of(name, cells)}
    item = _add(version, "ItemDef", "", **about, **shown)
    _describe(item, variable.label)
    if name in layout.codes[:1]:
        _add(item, "CodeListRef", CodeListOID=f"CL.{oid}")
    origin = source if source in (COLLECTED, ASSIGNED) else "Derived"
    _add(item, "def:Origin", Type=origin, Source="Vendor" if layout.standard == SDTM else "Sponsor")
    if origin == "Derived":
        reference.set("MethodOID", f"MT.{oid}")
        method = _add(version, "MethodDef", OID=f"MT.{oid}", Name=oid, Type="Computation")
        _describe(method, source)
    return item, reference


def _add_code_list(version: Any, data: Dataset) -> None:
    code, title = data.layout.codes
    oid = f"{data.layout.name}.{code}"
    codes = _add(version, "CodeList", OID=f"CL.{oid}", Name=oid, DataType="text")
    codes.set(_name("def:IsNonStandard"), "Yes")
    for coded, spelled in data.table.groupby(code)[title].first().items():
        _describe(_add(codes, "CodeListItem", CodedValue=coded), spelled, "Decode")


def _add_value_list(version: Any, item: Any, data: Dataset, rules: Mapping[str, str]) -> None:
    """How `item`, which is AVAL, is made for each parameter."""
    layout = data.layout
    _add(item, "def:ValueListRef", ValueListOID=f"VL.{layout.name}.AVAL")
    values = _add(version, "def:ValueListDef", OID=f"VL.{layout.name}.AVAL")
    for code, cells in data.table.groupby("PARAMCD")["AVAL"]:
        oid = f"{layout.name}.AVAL.{code}"
        _, reference = _add_item(version, values, oid, cells.rename("AVAL"), layout, rules[code])
        _add(reference, "def:WhereClauseRef", WhereClauseOID=f"WC.{oid}")
        clause = _add(version, "def:WhereClauseDef", OID=f"WC.{oid}")
        parameter = f"IT.{layout.name}.PARAMCD"
        check = _add(clause, "RangeCheck", Comparator="EQ", SoftHard="Soft", def_ItemOID=parameter)
        _add(check, "CheckValue", code)


def _add_dataset(version: Any, data: Dataset, rules: Mapping[str, str], comment: str) -> None:
    layout, is_sdtm = data.layout, data.layout.standard == SDTM
    group = _add(
        version,
        "ItemGroupDef",
        OID=f"IG.{layout.name}",
        Name=layout.name,
        SASDatasetName=layout.name,
        Repeating="Yes" if layout.codes else "No",
        IsReferenceData="No",
        Purpose="Tabulation" if is_sdtm else "Analysis",
        def_Structure=layout.structure,
        def_StandardOID=f"STD.{layout.standard}",
        def_ArchiveLocationID=f"LF.{layout.name}",
    )
    if is_sdtm:
        group.set("Domain", layout.name)
    if comment:
        group.set(_name("def:CommentOID"), f"COM.{layout.name}")
        _describe(_add(version, "def:CommentDef", OID=f"COM.{layout.name}"), comment)
    _describe(group, layout.label)
    for name, variable in layout.variables.items():
        oid, cells = f"{layout.name}.{name}", data.table[name]
        item, reference = _add_item(version, group, oid, cells, layout, variable.source)
        if name in layout.keys:
            reference.set("KeySequence", str(layout.keys.index(name) + 1))
        if name == "AVAL" and rules:
            _add_value_list(version, item, data, rules)
    _add(group, "def:Class", Name=layout.kind)
    leaf = _add(group, "def:leaf", ID=f"LF.{layout.name}", xlink_href=layout.file_name)
    _add(leaf, "def:title", layout.file_name)
    if layout.codes:
        _add_code_list(version, data)


def write_define(
    path: Path,
    datasets: Sequence[Dataset],
    title: str,
    rules: Mapping[str, Mapping[str, str]],
    comments: Mapping[str, str],
) -> None:
    """By a data set's name: `rules` derive each of its parameters, and `comments` speak of it."""
    study_id = datasets[0].table["STUDYID"].iloc[0]
    root = etree.Element(
        _name("ODM", _NAMESPACES[None]),
        nsmap=_NAMESPACES,
        SourceSystem="Overread",
        SourceSystemVersion=__version__,
        ODMVersion="1.3.2",
        FileType="Snapshot",
        FileOID=f"DEF.{study_id}",
        CreationDateTime=datetime.now(UTC).isoformat(timespec="seconds"),
    )
    root.set(_name("def:Context"), "Submission")
    study = _add(root, "Study", OID=f"STUDY.{study_id}")
    names = _add(study, "GlobalVariables")
    _add(names, "StudyName", study_id)
    _add(names, "StudyDescription", title or study_id)
    _add(names, "ProtocolName", study_id)
    version = _add(study, "MetaDataVersion", OID="MDV.ECG", Name="ECG", def_DefineVersion="2.1.0")
    standards = _add(version, "def:Standards")
    for name, number in _VERSIONS.items():
        about = {"OID": f"STD.{name}", "Name": name, "Type": "IG", "Version": number}
        _add(standards, "def:Standard", Status="Final", **about)
    for data in datasets:
        name = data.layout.name
        _add_dataset(version, data, rules.get(name, {}), comments.get(name, ""))
    version[:] = sorted(version, key=lambda each: _ORDER.index(etree.QName(each).localname))
    with replacing(path, DEFINE_KIND) as draft:
        draft.write_bytes(
            etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)
        )
