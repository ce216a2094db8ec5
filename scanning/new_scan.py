"""What a scan file says before its first reading, and the set-up that it was begun with."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.arrays import FloatArray
from ..analysis.corrections import CorrectionChain
from ..analysis.errors import InputError
from ..analysis.network import Network, PathSetting, reference_factors
from ..analysis.progress import Progress
from ..analysis.scan import Method, Provenance, Readings, Scan
from ..analysis.summary import readings_done
from ..analysis.traces import ArrayTraces
from ..instruments.roles import AppliedSettings
from .bench import Bench
from .network_measurement import measure_reference, require_distinct
from .setup import Setup, StateSetup

#: As `signal.probe`: the data sheets of the virtual bench's own probe, cable and amplifier.
VIRTUAL_PROBE = "virtual"
#: In the receiver's record: what is to be put back, by its commands.
ORIGINALS = "settings_before_the_scan"
# A smaller error in a typed phase is left for the user to study.
_WRONG_PHASE_DEG = 30.0


def empty_scan(
    setup: Setup, name: str, bench: Bench, applied: AppliedSettings, progress: Progress
) -> Scan:
    """Describe the scan that is about to begin, with copies of all that it depends on."""
    kind, frequencies_hz = setup.method.kind, applied.frequencies_hz
    if applied.is_complex != (kind is Method.ESM):
        raise InputError(
            "ESM needs a VNA as the receiver; with a spectrum analyzer, choose holography."
            if kind is Method.ESM
            else "A VNA measures the phase itself: choose the method ESM."
        )
    network = _network(setup, bench, progress)
    if network and len(network.states) < 3:
        raise InputError(
            "The phase needs three or more states of the reference, and this network has "
            f"{len(network.states)}. Choose a network or a wiring with switched cables."
        )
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
        reference_factors=_stepped_factors(setup, bench, network, frequencies_hz),
        network=network,
        corrections=_corrections(setup),
        conjugate=setup.signal.conjugate,
        photo=device.photo(variant) if device else None,
        provenance=Provenance(
            origin=f"Scanned with emiscope {version('emiscope')}",
            started=datetime.now().astimezone().isoformat(timespec="seconds"),
            setup=setup.as_table(),
            is_virtual=bench.has_twins,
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
        if setting == PathSetting():
            raise InputError(f"Nothing selects the state {name}. Give its switches or attenuator.")
    require_distinct(settings)
    return settings


def instrument_record(bench: Bench, applied: AppliedSettings) -> dict[str, dict[str, Any]]:
    record: dict[str, dict[str, Any]] = {
        role: {"identity": str(instrument.identity), "firmware": instrument.identity.firmware}
        for role, instrument in bench.connected().items()
    }
    originals = dict(getattr(bench.connected()["receiver"], "originals", {}))
    record["receiver"] |= {**applied.read_back, ORIGINALS: originals}
    return record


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


def _network(setup: Setup, bench: Bench, progress: Progress) -> Network | None:
    method = setup.method
    if method.kind is not Method.PHASE_RESOLVED and (
        method.kind is not Method.STEPPED or method.states
    ):
        return None
    if method.network or bench.virtual is None:
        from ..files.network_file import read_network

        return read_network(Path(method.network))
    network = bench.virtual.network()
    if method.kind is Method.PHASE_RESOLVED and setup.signal.sweep:
        # The bench knows its tones, but not what a sweep reads between them.
        frequencies_hz, levels_dbm = measure_reference(bench, setup.signal, None, progress)
        return replace(network, reference_frequencies_hz=frequencies_hz, reference_dbm=levels_dbm)
    return network


def _stepped_factors(
    setup: Setup, bench: Bench, network: Network | None, frequencies_hz: FloatArray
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
    if virtual := bench.virtual:
        states, frequency_hz = setup.method.states, float(frequencies_hz[0])
        _check_phases(states, [virtual.reference_wave(s.setting, frequency_hz) for s in states])
    return {state.name: np.exp(1j * np.radians([state.phase])) for state in setup.method.states}


def _check_phases(states: Sequence[StateSetup], true_waves: Sequence[complex]) -> None:
    """Refuse typed states that the virtual bench's cables plainly contradict."""
    for state, wave in zip(states, true_waves, strict=True):
        if not wave:
            raise InputError(
                f"On the virtual bench, the state {state.name} lets no reference through. Its "
                "cables lie between equal ports of the switches A and B, such as A 2 and B 2."
            )
        true_deg = states[0].phase + float(np.angle(wave / true_waves[0], deg=True))
        if abs((true_deg - state.phase + 180) % 360 - 180) > _WRONG_PHASE_DEG:
            raise InputError(
                f"On the virtual bench, the state {state.name} has a phase of {true_deg:z.0f}°, "
                f"not {state.phase:g}°. Type that, or list no states to use the bench's own."
            )


def _corrections(setup: Setup) -> CorrectionChain | None:
    probe, virtual = setup.signal.probe, setup.bench.virtual
    if probe == VIRTUAL_PROBE and virtual:
        from ..instruments.virtual.probe_chain import virtual_chain

        return virtual_chain(virtual.lossy_chain, setup.signal.components[0][0])
    if probe:
        from ..files.probe_library import load_probe

        return load_probe(probe)
    return None
