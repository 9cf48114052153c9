"""What is checked before a submission is written: its keys, its links and what it lacks."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

import pandas as pd

from overread.ecg.errors import FormatError, SettingsError
from overread.ecg.words import counted, listed
from overread.formats.xpt_writer import misfits
from overread.study.exports.submission.datasets import Dataset
from overread.study.recordings import recording_table
from overread.study.study import Study

_SHOWN = 4


def _files(study: Study, ecgs: pd.DataFrame) -> str:
    links = recording_table(study)["file"][ecgs["recording_id"].unique()]
    return listed((Path(link).name for link in links), _SHOWN)


def require_identifiers(study: Study, ecgs: pd.DataFrame, study_ids: pd.Series) -> None:
    """Raises unless every ECG is of a subject, and all are of one study."""
    path = study.project.path
    if len(nameless := ecgs[ecgs["subject"].str.strip() == ""]):
        cause = f"has no subject for {_files(study, nameless)}, and a submission needs one"
        raise SettingsError(cause, path, "Give it in the manifest, or remove the recording.")
    if study_ids.nunique() > 1:
        cause = f"names several studies ({listed(study_ids.unique(), _SHOWN)})"
        raise SettingsError(cause, path, "Give every recording one protocol in the manifest.")


def lacking(study: Study, ecgs: pd.DataFrame, eg: pd.DataFrame) -> Iterator[str]:
    """What the manifest and the recordings do not say of these ECGs. `eg` has their ids."""
    if "protocol" not in ecgs or (ecgs["protocol"] == "").all():
        source = "protocol's title" if study.protocol.title else "project's name"
        named = f"STUDYID is the {source}, '{eg['STUDYID'].iloc[0]}'"
        yield f"The manifest lacks the study id (its column protocol), so {named}."
    own = eg.drop_duplicates("ecg_id").set_index("ecg_id").loc[ecgs.index]
    absent = {
        "treatment": (ecgs["treatment"] == "") & (own["EGBLFL"] == "") & (ecgs["time_h"] > 0),
        "visit or period": own["VISIT"] == "",
        "time from the dose": own["EGTPT"] == "",
        "dose time": (ecgs["dose_time"] == "") & (own["EGTPT"] != "") & (own["EGBLFL"] == ""),
    }
    for what, rows in absent.items():
        if rows.any():
            whose = "every recording" if rows.all() else _files(study, ecgs[rows])
            yield f"The manifest lacks the {what} of {whose}."
    if len(undated := ecgs[(own["EGDTC"] == "") & ecgs["start_s"].notna()]):
        yield f"There is no date for {counted(len(undated), 'ECG')}, in {_files(study, undated)}."


def _faults(data: Mapping[str, Dataset], documents: Collection[tuple[str, str]]) -> Iterator[str]:
    subjects = data["ADSL"].table["USUBJID"]
    for name, (layout, table, _) in data.items():
        labels = {key: each.label for key, each in layout.variables.items()}
        yield from (
            f"{name} cannot hold {each}" for each in misfits(name, layout.label, table, labels)
        )
        if len(twice := table[table.duplicated(list(layout.keys))]):
            keys = twice.iloc[0][list(layout.keys[1:])].replace("", None).dropna()
            yield f"{name} has two records of {', '.join(map(str, keys))}"
        if len(unknown := table["USUBJID"][~table["USUBJID"].isin(subjects)]):
            yield f"{name} has the subject {unknown.iloc[0]}, and ADSL has not"
    eg, adeg = data["EG"].table, data["ADEG"].table
    links = eg[eg["EGREFID"] != ""][["EGREFID", "EGXFN"]].drop_duplicates()
    if len(twice := links[links["EGREFID"].duplicated()]):
        yield f"two aECGs have the id {twice['EGREFID'].iloc[0]}"
    if broken := set(links.itertuples(index=False, name=None)) ^ set(documents):
        yield f"EG and the aECGs differ on {min(broken)[1]}"
    link = ["USUBJID", "EGSEQ", "EGREFID"]
    sourced = adeg[adeg["EGSEQ"].notna()][link].merge(eg[link], how="left", indicator=True)
    if len(lost := sourced[sourced["_merge"] != "both"]):
        subject, number = lost[["USUBJID", "EGSEQ"]].iloc[0]
        yield f"ADEG and EG differ on record {number:.0f} of {subject}"


def check_package(
    data: Mapping[str, Dataset], documents: Collection[tuple[str, str]], folder: Path
) -> None:
    """Raises FormatError at the first fault. `documents` has each aECG's id and path."""
    if fault := next(_faults(data, documents), ""):
        remedy = "Check the manifest's subjects, periods, visits and times."
        raise FormatError(f"is not written, since {fault}", folder, remedy)
