"""`python -m gnuradio.pacd` is the `pacd` command."""

from .cli import main

raise SystemExit(main())
