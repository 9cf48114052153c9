"""The trial's results, the tables that they rest on, and how the study went."""

from overread.study.results.conduct import (
    LONGEST_PAUSE_S,
    approach_table,
    completeness_table,
    exclusion_table,
    mixing_warning,
    reader_effort,
)
from overread.study.results.emergent import EmergentFindings, study_emergent_findings
from overread.study.results.points import POINT_COLUMNS, point_strips, point_table
from overread.study.results.replaced import replaced_reads
from overread.study.results.table_files import (
    CONCENTRATION_TABLE,
    INTERVAL_TABLE,
    LAYOUTS,
    SUBJECT_TABLE,
    TABLE_ENDINGS,
    TableFile,
    file_digest,
    layout_of_file,
    read_table_file,
    tables_in,
)
from overread.study.results.tables import (
    KEPT_TABLES,
    TRIAL,
    forget_table,
    join_concentrations,
    keep_table,
    kept_file_name,
    kept_notes,
    kept_table,
)
from overread.study.results.trial import (
    Readiness,
    analysed_table,
    outstanding_work,
    readiness,
    results_warning,
    trial_results,
)

__all__ = [
    "CONCENTRATION_TABLE",
    "INTERVAL_TABLE",
    "KEPT_TABLES",
    "LAYOUTS",
    "LONGEST_PAUSE_S",
    "POINT_COLUMNS",
    "SUBJECT_TABLE",
    "TABLE_ENDINGS",
    "TRIAL",
    "EmergentFindings",
    "Readiness",
    "TableFile",
    "analysed_table",
    "approach_table",
    "completeness_table",
    "exclusion_table",
    "file_digest",
    "forget_table",
    "join_concentrations",
    "keep_table",
    "kept_file_name",
    "kept_notes",
    "kept_table",
    "layout_of_file",
    "mixing_warning",
    "outstanding_work",
    "point_strips",
    "point_table",
    "read_table_file",
    "reader_effort",
    "readiness",
    "replaced_reads",
    "results_warning",
    "study_emergent_findings",
    "tables_in",
    "trial_results",
]
