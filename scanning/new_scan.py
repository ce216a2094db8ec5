"""What a scan file says before its first reading, and the checks before one is resumed."""

from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.arrays import FloatArray
from ..analysis.corrections import CorrectionChain
from ..analysis.errors import InputError
from ..analysis.network import Network, PathSetting, reference_factors
from ..analysis.scan import Method, Provenance, Readings, Scan
from ..analysis.summary import readings_done
from ..analysis.traces import ArrayTraces
from ..instruments.roles import AppliedSettings, Receiver
from .bench import Bench
from .setup import Setup

#: As `signal.probe`: the data sheets of the virtual bench's own probe, cable and amplifier.
VIRTUAL_PROBE = "virtual"
_ORIGINALS = "settings_before_the_scan"


def empty_scan(setup: Setup, name: str, bench: Bench, applied: AppliedSettings) -> Scan:
    """Describe the scan that is about to begin, with copies of all that it depends on."""
    kind, frequencies_hz = setup.method.kind, applied.frequencies_hz
    if applied.is_complex != (kind is Method.ESM):
        raise InputError(
            "ESM needs a VNA as the receiver; with a spectrum analyzer, choose holography."
            if kind is Method.ESM
            else "A VNA measures the phase itself: choose the method ESM."
        )
    network = _network(setup, bench)
    if network and kind is Method.PHASE_RESOLVED:
        network.transmissions(frequencies_hz)
        network.reference_amplitudes(frequencies_hz)
    values = np.empty((0, len(frequencies_hz)), np.complex64 if applied.is_complex else np.float32)
    device = bench.virtual and bench.virtual.device
    variant = setup.bench.virtual.variant if setup.bench.virtual else ""
    return Scan(
        name=name,
        method=kind,
        frequencies_hz=frequencies_hz,
        readings=Readings.at([], ""),
        traces=ArrayTraces(values),
        unit=applied.unit,
        planned_planes=setup.planes,
        reference_factors=_stepped_factors(setup, network, frequencies_hz),
        network=network,
        corrections=_corrections(setup),
        conjugate=setup.signal.conjugate,
        photo=device.photo(variant) if device else None,
        provenance=Provenance(
            origin=f"Scanned with emiscope {version('emiscope')}",
            started=datetime.now().astimezone().isoformat(timespec="seconds"),
            setup=setup.as_table(),
            is_virtual=device is not None or _is_served_virtually(bench),
            virtual_sources_m=tuple(device.sources_m(variant)) if device else (),
        ),
    )


def path_settings(setup: Setup, scan: Scan) -> dict[str, PathSetting]:
    """Return what selects each reference state of the scan."""
    if scan.network is not None:
        settings = {name: state.setting for name, state in scan.network.states.items()}
    else:
        stepped = setup.method.states if scan.method is Method.STEPPED else ()
        settings = {state.name: state.setting for state in stepped}
    for name, setting in settings.items():
        if twins := [other for other in settings if other != name and settings[other] == setting]:
            raise InputError(
                f"The states {name} and {twins[0]} have the same switch and attenuator settings. "
                "Say what selects each state."
            )
    return settings


def instrument_record(bench: Bench, applied: AppliedSettings) -> dict[str, dict[str, Any]]:
    record: dict[str, dict[str, Any]] = {
        role: {"identity": str(instrument.identity), "firmware": instrument.identity.firmware}
        for role, instrument in bench.connected().items()
    }
    originals = dict(getattr(bench.connected()["receiver"], "originals", {}))
    record["receiver"] |= {**applied.read_back, _ORIGINALS: originals}
    return record


def inherit_originals(receiver: Receiver, scan: Scan) -> None:
    """Have the receiver restored as it was before a run that was killed, and so could not."""
    known = scan.provenance.instruments.get("receiver", {})
    if not scan.provenance.outcome and known.get("identity") == str(receiver.identity):
        for command, value in known.get(_ORIGINALS, {}).items():
            if command in receiver.originals:
                receiver.originals[command] = value


def stored_setup(scan: Scan) -> Setup:
    """Return the set-up that a scan was taken with."""
    if not scan.provenance.setup:
        raise InputError(f"{scan.name} was imported, so it has no set-up to go on with.")
    return Setup.from_table(scan.provenance.setup, f"The set-up in {scan.name}")


def can_take_more(scan: Scan) -> bool:
    """Say whether this is a finished quick scan that has left some points out."""
    is_quick = scan.provenance.setup.get("method", {}).get("path") == "quick"
    if not is_quick or scan.provenance.outcome != "completed":
        return False
    return readings_done(scan) < scan.plane().grid.size * len(scan.component_names)


def check_resumable(scan: Scan, setup: Setup) -> None:
    """Refuse to add readings that would not belong with the stored ones. Addresses may differ."""
    stored, wanted = (_comparable(each) for each in (stored_setup(scan), setup))
    if differing := [key for key in stored | wanted if stored.get(key) != wanted.get(key)]:
        key = differing[0]
        raise InputError(
            f"{scan.name} cannot be resumed with another set-up: {key} was "
            f"{stored.get(key, 'unset')}, and is now {wanted.get(key, 'unset')}."
        )


def check_same_receiver(scan: Scan, applied: AppliedSettings) -> None:
    stored_hz, now_hz = scan.frequencies_hz, applied.frequencies_hz
    is_same = stored_hz.shape == now_hz.shape and np.allclose(stored_hz, now_hz, rtol=1e-9, atol=1)
    if not is_same or scan.unit != applied.unit or scan.traces.is_complex != applied.is_complex:
        raise InputError(
            f"This receiver gives other frequencies or units than {scan.name} has. "
            "Resume with the receiver that the scan was begun with."
        )


def _comparable(setup: Setup) -> dict[str, Any]:
    table = setup.as_table()
    virtual = table["bench"].get("virtual", {})
    return {
        f"{section}.{key}": value
        for section in ("signal", "area", "method")
        for key, value in table[section].items()
        if key not in ("network", "probe", "monitor_every")
    } | {f"bench.virtual.{key}": virtual.get(key) for key in ("device", "variant", "wiring")}


def _is_served_virtually(bench: Bench) -> bool:
    """Notice twins that were started apart from this program and reached by address."""
    return any("virtual" in str(each.identity).lower() for each in bench.connected().values())


def _network(setup: Setup, bench: Bench) -> Network | None:
    method = setup.method
    if method.kind is not Method.PHASE_RESOLVED and (
        method.kind is not Method.STEPPED or method.states
    ):
        return None
    if method.network or bench.virtual is None:
        from ..files.network_file import read_network

        return read_network(Path(method.network))
    return bench.virtual.network()


def _stepped_factors(
    setup: Setup, network: Network | None, frequencies_hz: FloatArray
) -> dict[str, Any]:
    if setup.method.kind is not Method.STEPPED:
        return {}
    if network is not None:
        return reference_factors(network, frequencies_hz)
    if len(frequencies_hz) > 1:
        raise InputError(
            "A typed phase holds at one frequency only. For several, give the cables' "
            "S-parameters in a network file."
        )
    return {state.name: np.exp(1j * np.radians([state.phase])) for state in setup.method.states}


def _corrections(setup: Setup) -> CorrectionChain | None:
    probe, virtual = setup.signal.probe, setup.bench.virtual
    if probe == VIRTUAL_PROBE and virtual:
        from ..instruments.virtual.probe_chain import virtual_chain

        return virtual_chain(virtual.lossy_chain, setup.signal.components[0][0])
    if probe:
        from ..files.probe_library import load_probe

        return load_probe(probe)
    return None
