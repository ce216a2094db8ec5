"""What the exports of field solvers have in common."""

from dataclasses import replace

import numpy as np

from ...analysis.quantities import format_length
from ..import_options import ImportOptions
from ..tables import Table
from .draft import Draft
from .rows import distinct
from .table_scan import read_table_scan


def read_solver_table(table: Table, name: str, options: ImportOptions, columns: list[str]) -> Draft:
    """Read a table whose `columns` the format fixes, unless the user has named them."""
    table = replace(table, headers=(*columns, *[""] * len(table.headers))[: len(table.headers)])
    draft = read_table_scan(replace(table, groups=()), name, options)
    return laid_flat(draft).noting("Amplitudes are kept as the solver wrote them, peak or RMS.")


def laid_flat(draft: Draft) -> Draft:
    """Turn a plane that is normal to x or y so that its normal is z. The axes stay right-handed."""
    is_flat = [not np.ptp(draft.positions_m[:, axis]) > 1e-9 for axis in range(3)]
    if is_flat not in ([True, False, False], [False, True, False]):
        return draft
    normal = is_flat.index(True)
    order = [(normal + 1) % 3, (normal + 2) % 3, normal]
    old = "".join("xyz"[axis] for axis in order)
    names = distinct(draft.components)
    renaming = str.maketrans(old, "xyz")
    renamed = np.array([name[:1] + name[1:].translate(renaming) for name in names.tolist()])
    return replace(
        draft,
        positions_m=draft.positions_m[:, order],
        components=renamed[np.searchsorted(names, draft.components)],
    ).noting(
        f"The plane lies at {old[2]} = {format_length(draft.positions_m[0, normal])}: the file's "
        f"{', '.join(old)} became x, y, z, for positions and components alike."
    )
