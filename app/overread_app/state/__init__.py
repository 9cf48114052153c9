"""The open study, the shared selection and background jobs."""
