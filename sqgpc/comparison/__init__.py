"""Methods side by side: which ones, one replication, where they run, and their ranking."""
