"""The command line: each module parses, calls a workflow and prints."""
