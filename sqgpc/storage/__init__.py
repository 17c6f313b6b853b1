"""The work folder: its lock, the checkpoint, the record and the trace."""
