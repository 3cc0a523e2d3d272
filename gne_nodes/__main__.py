import sys

from gne_nodes.cli.main import main

sys.exit(main())
