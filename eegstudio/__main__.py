import sys

from eegstudio.cli.main import main

sys.exit(main())
