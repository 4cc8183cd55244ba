from lctl.cli import main

raise SystemExit(main())
