from pathlib import Path
from typing import Annotated

import typer


def command(
    file: Annotated[Path, typer.Argument(help="The accounts file; made if it is not there.")],
    name: Annotated[str, typer.Argument(help="Who logs in. Their reviews carry this name.")],
    remove: Annotated[bool, typer.Option("--remove", help="Remove the account.")] = False,
) -> None:
    """Add an account to the console, or change its password.

    The password is asked for, or read from standard input.
    """
    import sys

    from fumarole_collector.console.accounts import remove_account, set_password

    if remove:
        remove_account(file, name)
    elif sys.stdin.isatty():
        set_password(file, name, typer.prompt("Password", hide_input=True, confirmation_prompt=True))
    else:
        set_password(file, name, sys.stdin.readline().rstrip("\r\n"))
    print(f"{file}: {name} {'is removed' if remove else 'can log in'}")
