"""`shelfcast rollback`."""

from shelfcast.commands._options import HERE, Directory

EXAMPLES = """Example:

\b
  shelfcast rollback -C my-chain    each call goes one published run further back"""


def command(directory: Directory = HERE) -> None:
    """Put the forecast of the run before back in place."""
    from shelfcast.commands._display import show_report
    from shelfcast.verbs.rollback import rollback

    what_happened, *problems = rollback(directory).alerts
    show_report(what_happened.message, "green", {}, problems)
