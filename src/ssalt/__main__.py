import sys

from ssalt._cli import main

sys.exit(main())
