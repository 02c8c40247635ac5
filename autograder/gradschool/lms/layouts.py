"""Tell from the names in a download which system made it, and whose each file is."""

from collections.abc import Sequence

from gradschool.errors import UserError
from gradschool.lms.archive import Member
from gradschool.lms.systems import SYSTEMS
from gradschool.lms.systems.base import Clues, Download, Found, System, holds_work


def _option(system: System) -> str:
    return system.name.split()[0].casefold()


def _read(system: System, found: Found, members: Sequence[Member], clues: Clues) -> Download:
    placed = {member.parts for member, _ in found}
    others = [member for member in members if member.parts not in placed and not system.is_own(member)]
    download = Download(system, unplaced=[f"{m.name}: it is not named as {system.name} names a file" for m in others])
    system.read_download(download, found, clues)
    return download


def recognise(members: Sequence[Member], clues: Clues, layout: str | None = None) -> Download:
    """`layout` is the instructor's word. Without it, a system must account for at least half of the work."""
    options = {_option(system): system for system in SYSTEMS.values()}
    if layout or clues.depth:
        if not (chosen := options.get((layout or "folders").casefold())):
            raise UserError(f"There is no layout {layout!r}. The layouts are {', '.join(options)}.")
        return _read(chosen, chosen.find(members, clues), members, clues)
    work = sum(map(holds_work, members))
    for system in SYSTEMS.values():
        if not (found := system.find(members, clues)) or not system.is_plausible(found, clues):
            continue
        if 2 * sum(holds_work(member) for member, _ in found) >= work and (work or 2 * len(found) >= len(members)):
            return _read(system, found, members, clues)
        if system.distinctive:
            raise UserError(
                f"{found[0][0].name} is named as {system.name} names a file, but most of the work is not. "
                f"Pass --layout {_option(system)}, or --layout folders for a folder per student."
            )
    return Download(options["folders"])
