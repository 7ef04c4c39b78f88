"""`python -m shelfcast`."""

from shelfcast.cli import main

main()
