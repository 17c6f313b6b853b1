"""What every layer needs of the operating system: files, the current folder, tracebacks."""
