"""`emiscope virtual`: serve a virtual bench to other programs."""

import json
import time
from typing import Any

import click

from .options import json_option

_ROLES = ("receiver", "stage", "switch", "attenuator", "supply")
# On Windows, Ctrl-C interrupts a sleep but not a wait on a lock.
_WAKE_S = 0.5


def _ports(_context: Any, _option: Any, given: tuple[str, ...]) -> dict[str, int]:
    ports = {}
    for text in given:
        role, _, number = text.partition("=")
        if role not in _ROLES or not (number.isdecimal() and 0 < int(number) < 65536):
            raise click.BadParameter(
                f"'{text}' is not like receiver=5025. The roles are {', '.join(_ROLES)}."
            )
        ports[role] = int(number)
    return ports


@click.command("virtual", context_settings={"show_default": True})
@click.option("--device", default="router", help="router, horn, board, comb or transformer.")
@click.option("--variant", default="", help="The device's state, such as gap-taped.")
@click.option("--receiver", default="N9030B", help="A model, such as FSV, tinySA or N5245A.")
@click.option("--stage", default="grbl", help="grbl or marlin.")
@click.option(
    "--wiring", default="direct", help="direct, reference, stepped, three-cables or sum-difference."
)
@click.option("--reference-db", default=10.0, help="The reference above the probe's peak, in dB.")
@click.option("--lossy-chain", is_flag=True, help="Put a cable and an amplifier after the probe.")
@click.option("--noise/--no-noise", default=True, help="Whether the receiver is noisy.")
@click.option("--seed", default=0, help="Seeds the noise.")
@click.option("--drift", default=0.0, help="The emission's change, in dB an hour.")
@click.option("--speed", default=1.0, help="Bench seconds in a real second.")
@click.option("--flat-out", is_flag=True, help="Do not wait for moves and sweeps.")
@click.option(
    "--port",
    "ports",
    multiple=True,
    callback=_ports,
    metavar="ROLE=PORT",
    help="Fix a TCP port, such as receiver=5025 or stage=2323. Repeatable.",
)
@json_option
def command(ports: dict[str, int], flat_out: bool, as_json: bool, **chosen: Any) -> None:
    """Serve a virtual bench on this computer until Ctrl-C, and print its addresses.

    Connect to them as to real instruments. The stage's axis A turns the probe.
    """
    from ...instruments.virtual.bench import TURN_AXIS, VirtualBench, VirtualOptions

    if flat_out:
        chosen["speed"] = None
    with VirtualBench(VirtualOptions(**chosen), ports) as bench:
        try:
            if as_json:
                # On one line, so that a script can read it while the bench goes on.
                click.echo(json.dumps({"addresses": bench.addresses, "turn_axis": TURN_AXIS}))
            else:
                click.echo(_description(bench, TURN_AXIS))
            while True:
                time.sleep(_WAKE_S)
        except KeyboardInterrupt:
            click.echo("The virtual bench has stopped.", err=True)


def _description(bench: Any, turn_axis: str) -> str:
    from ...analysis.quantities import format_frequency, format_length

    device = bench.device
    width, depth = (format_length(size_m) for size_m in device.area_m)
    return "\n".join(
        [
            f"Virtual {device.name} ({device.variant_named(bench.options.variant)}): scan "
            f"{width} x {depth} round the origin, at {format_length(device.height_m)} and "
            f"{format_frequency(device.main_frequency_hz)}.",
            *(f"  {role:<11}{address}" for role, address in bench.addresses.items()),
            f"The probe reads {device.components[0]}; axis {turn_axis} turns it from x towards y.",
            "Press Ctrl-C to stop.",
        ]
    )
