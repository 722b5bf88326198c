"""`python -m streamer` is `pbwatch`."""

from streamer._cli.main import main

raise SystemExit(main())
