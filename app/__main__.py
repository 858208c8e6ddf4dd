"""`python -m app` is the `voltfair` command."""

from app.cli.main import main

main()
