"""The command line of a module that prints tables for docs/measurements."""

import sys


def print_tables(*tables):
    """Call those of the functions that the command line names, or all of them."""
    by_name = {table.__name__: table for table in tables}
    chosen = sys.argv[1:] or list(by_name)
    for name in chosen:
        if name not in by_name:
            sys.exit(f"There is no table {name}. Choose from {', '.join(by_name)}.")
    sys.stdout.reconfigure(line_buffering=True)
    for name in chosen:
        by_name[name]()
