import sys

from derive._cli.main import main

sys.exit(main())
