"""`python -m sniffer` is the melshark command."""

import sys

from sniffer.cli import main

sys.exit(main())
