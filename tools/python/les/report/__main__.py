import sys

from les.report import main

sys.exit(main())
