"""Speed and memory, each beside its baseline in one run. See docs/performance.md."""

import sys
from pathlib import Path

# The tests' networks and games serve here too.
sys.path.append(str(Path(__file__).parents[1] / "test" / "helpers"))
