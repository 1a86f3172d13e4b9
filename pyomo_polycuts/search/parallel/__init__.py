"""The search on several threads or processes: worker pools and their tasks."""
