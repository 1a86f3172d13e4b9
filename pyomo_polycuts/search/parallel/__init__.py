"""The search on several threads or processes: who helps, and the tasks that they are given."""
