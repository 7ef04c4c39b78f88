"""`shelfcast users`."""

import sys
from typing import Annotated

import typer

from shelfcast.cli._options import HERE, By, Directory

EXAMPLES = """Examples:

\b
  shelfcast users add ann --role buyer             asks for the password, or reads it from a pipe
  shelfcast users add bo --role planner,buyer
  shelfcast users add cy --role buyer --no-password   for one whom a proxy signs in
  shelfcast users remove ann"""
Name = Annotated[str, typer.Argument(metavar="NAME", help="The name to sign in with.")]

command = typer.Typer(help="Who may sign in to the monitor, and what each may do there.", no_args_is_help=True)


@command.command()
def add(
    name: Name,
    role: Annotated[list[str], typer.Option("--role", metavar="ROLE", help="viewer, planner or buyer; or several.")],
    directory: Directory = HERE,
    no_password: Annotated[bool, typer.Option("--no-password", help="Only a trusted proxy signs them in.")] = False,
    by: By = None,
) -> None:
    """Add a user, or give one new roles and a new password."""
    from shelfcast.api._book import signature
    from shelfcast.config.folder import project_root
    from shelfcast.warehouse.ledger.users import add_user, checked_roles, read_users

    root = project_root(directory)
    roles = checked_roles(role)
    known = read_users(root)
    user = add_user(root, name, roles=roles, password=None if no_password else _ask_password(), by=signature(by))
    print(f"{'Changed' if user.name.casefold() in known else 'Added'} {user.name}: {', '.join(user.roles)}.")
    if not known:
        print("From now on, the monitor asks everyone to sign in.")


@command.command()
def remove(name: Name, directory: Directory = HERE, by: By = None) -> None:
    """Remove a user, and end their sign-ins. What they decided stays in the ledger."""
    from shelfcast.api._book import signature
    from shelfcast.config.folder import project_root
    from shelfcast.warehouse.ledger.users import read_users, remove_user

    root = project_root(directory)
    remove_user(root, name, by=signature(by))
    print(f"Removed {name}.")
    if not read_users(root):
        print("No user is left. Without a shared password, the monitor now serves its own machine alone, unasked.")


@command.command("list")
def list_users(directory: Directory = HERE) -> None:
    """Each user, with their roles."""
    from shelfcast.cli._display import show_table
    from shelfcast.config.folder import project_root
    from shelfcast.warehouse.ledger.users import read_users

    users = read_users(project_root(directory)).values()
    if not users:
        print("There are no users. `shelfcast users add NAME --role buyer` adds one.")
        return
    rows = [[user.name, ", ".join(user.roles), "a password" if user.password_hash else "a proxy"] for user in users]
    show_table("Users", ["name", "roles", "signs in by"], rows, 3)


def _ask_password() -> str:
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True))
    return sys.stdin.readline().rstrip("\r\n")
