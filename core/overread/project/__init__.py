"""The HDF5 project file: transactions, tables, signals and the audit log."""
