"""A peptide as the methods see it: fixed masses, and modifications that are free to move."""

from typing import NamedTuple

from openms_phosloc.core.chemistry import WATER, Modification


def as_leucine(letters: str) -> str:
    """The letters with L for I: the two have one mass, so no spectrum tells them apart."""
    return letters.replace("I", "L")


class Peptide(NamedTuple):
    """Positions count from 0, in ascending order.

    `masses` are residue masses in Da with every other modification, the terminal ones added to the end
    residues, but without the modification that moves.
    """

    residues: str
    masses: tuple[float, ...]
    candidates: tuple[int, ...]
    """Residues that may carry the modification."""
    sites: tuple[int, ...]
    """Where the input has it intact. A decoy residue may be among these and yet be no candidate."""
    lost_sites: tuple[int, ...] = ()
    """Where the input has what its neutral loss leaves, as in MS3. These move too."""
    dehydrated: tuple[int, ...] = ()
    """Dehydrated S and T whose mass is in `masses`: in MS2 that is a modification like any other."""
    blocked: tuple[int, ...] = ()
    """Residues that carry another modification."""

    @property
    def site_count(self) -> int:
        return len(self.sites) + len(self.lost_sites)

    @property
    def sizes(self) -> tuple[int, int, int]:
        """How many candidates, intact sites and lost sites it has."""
        return len(self.candidates), len(self.sites), len(self.lost_sites)

    def mass(self, modification: Modification) -> float:
        """The neutral monoisotopic mass in Da."""
        moving = len(self.sites) * modification.mass + len(self.lost_sites) * modification.mass_after_loss
        return sum(self.masses) + moving + WATER

    def without_rivals(self) -> "Peptide":
        """The peptide with its own sites as the only candidates."""
        return self._replace(candidates=tuple(sorted(self.sites + self.lost_sites)))

    def with_dehydrated_as_sites(self) -> "Peptide":
        """The peptide as seen in MS3 and beyond, where a dehydrated S or T marks a lost phosphate."""
        masses = [mass + WATER * (i in self.dehydrated) for i, mass in enumerate(self.masses)]
        return self._replace(
            masses=tuple(masses),
            candidates=tuple(sorted(self.candidates + self.dehydrated)),
            lost_sites=self.dehydrated,
            dehydrated=(),
            blocked=tuple(i for i in self.blocked if i not in self.dehydrated),
        )

    def after_losses(self, count: int, modification: Modification) -> "Peptide | None":
        """The peptide after `count` neutral losses, or None if it has too few labile residues."""
        labile = sum(self.residues[i] in modification.labile for i in self.candidates)
        if count > min(labile, len(self.sites)):
            return None
        labile_first = sorted(self.sites, key=lambda i: self.residues[i] not in modification.labile)
        return self._replace(
            sites=tuple(sorted(labile_first[count:])), lost_sites=tuple(sorted(labile_first[:count]))
        )
