"""Sage's results.sage.tsv."""

import math

from openms_phosloc.core.chemistry import PROTON
from openms_phosloc.io.identifications.tables.peptides import parse_peptide
from openms_phosloc.io.identifications.tables.rows import (
    ERROR_PROBABILITY,
    Q_VALUE,
    Cells,
    RowReader,
    TableRow,
    evidences_of,
)


class SageRows(RowReader):
    engine = "Sage"
    run_columns = ("filename",)

    def row(self, cells: Cells) -> TableRow:
        charge, logarithm = cells.integer("charge") or 0, cells.number("posterior_error")
        scores = {
            # Sage leaves the logarithm at 1 if it could not fit its model.
            ERROR_PROBABILITY: 10**logarithm if logarithm <= 0 else math.nan,
            Q_VALUE: cells.rate("spectrum_q", "spectrum_fdr"),
            "sage_discriminant_score": cells.number("sage_discriminant_score"),
            "hyperscore": cells.number("hyperscore"),
        }
        # A chimeric search ranks a spectrum's second peptide 2, but it is the best for the peaks left over.
        is_best = cells.number("delta_best") == 0
        return TableRow(
            cells.text("scannr"),
            cells.peptide(parse_peptide, "peptide"),
            charge,
            evidences_of(cells.text("proteins").split(";")),
            scores,
            is_decoy=cells.truth("label") is False,
            time=60 * cells.number("rt"),
            mz=cells.number("expmass") / charge + PROTON if charge else math.nan,
            mass=cells.number("calcmass"),
            rank=1 if is_best else cells.integer("rank") or 1,
        )
