"""`automark serve`: the dashboard."""

import ipaddress
from pathlib import Path

import click

from ..errors import InputError

USUAL_PORT = 5006


@click.command("serve")
@click.argument("paths", metavar="[FILE_OR_FOLDER]...", nargs=-1, type=click.Path(path_type=Path))
@click.option(
    "--port", type=click.IntRange(0, 65535),
    help=f"Port to listen on: {USUAL_PORT}, or the next free one. 0 takes any.",
)  # fmt: skip
@click.option("--no-browser", is_flag=True, help="Do not open the page in a browser.")
@click.option(
    "--address", default="127.0.0.1",
    help="Address to listen on. Any but loopback needs --password or --no-password.",
)  # fmt: skip
@click.option(
    "--password", envvar="AUTOMARK_PASSWORD", show_envvar=True,
    help="Ask every visitor for this password.",
)  # fmt: skip
@click.option("--no-password", is_flag=True, help="Let in anyone who can reach the address.")
@click.option(
    "--origin", "origins", multiple=True, metavar="HOST[:PORT]",
    help="Another name by which browsers reach the server, such as a proxy's. Can be repeated.",
)  # fmt: skip
def command(
    paths: tuple[Path, ...],
    port: int | None,
    no_browser: bool,
    address: str,
    password: str | None,
    no_password: bool,
    origins: tuple[str, ...],
) -> None:
    """Open the dashboard. It can read the files and folders given here, and uploads."""
    if not address:
        raise InputError("--address is empty. Give 0.0.0.0 to listen on every address.")
    if not is_loopback(address) and not password and not no_password:
        raise InputError(
            f"Listening on {address} lets other machines read the served files. "
            "Set AUTOMARK_PASSWORD or give --password, or give --no-password to let anyone in."
        )
    from ..components.hosting import listen, run
    from ..components.server import Server

    server = Server(paths)
    ports = range(USUAL_PORT, USUAL_PORT + 20) if port is None else [port]
    web, url = listen(server, address, ports, password, origins)
    click.echo(f"Automark is at {url}  (Ctrl-C stops it)")
    run(web, None if no_browser else url)


def is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return address == "localhost"
