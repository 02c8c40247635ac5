"""Work out which student, or which team, each sender of a download is."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from gradschool.course import people
from gradschool.course.people import Handin, Identity, Person
from gradschool.errors import UserError
from gradschool.lms.systems.base import Download, GradeSheet, Sender, Status


def _is_team(who: Identity) -> bool:
    return "team" in who.keys


def _team_status(statuses: Sequence[Status]) -> Status:
    """A team hands in once, and is late only if every member is."""
    first = next((status for status in statuses if status.submitted), statuses[0])
    extensions = [text for status in statuses for text in status.extensions]
    return replace(first, late=all(status.late for status in statuses), extensions=extensions)


@dataclass
class Matching:
    """`stored` is what `lms.json` holds, and is brought up to date. `known` is everybody."""

    download: Download
    unit: str
    stored: dict[str, Person]
    known: dict[str, Person]
    absent: list[Identity] = field(default_factory=list)  # on the roster, with no work
    strangers: list[Sender] = field(default_factory=list)  # with work, and not on the roster

    def link(self, pairs: Sequence[str], roster: GradeSheet | None) -> None:
        """The instructor's word on who is who, as SENDER=STUDENT."""
        rows = {f"line {n}": row for n, row in enumerate(roster.identities(self.unit) if roster else [])}
        for sender in self.download.senders.values():
            sender.doubt = sender.doubt or self._shared_folder(sender, list(rows.values()))
        for pair in pairs:
            name, _, handle = (part.strip().casefold() for part in pair.rpartition("="))
            senders = [s for key, s in self.download.senders.items() if name in (key.casefold(), s.label.casefold())]
            row, student = people.handles(rows).get(handle), people.handles(self.known).get(handle)
            if len(senders) != 1 or not (row or student):
                raise UserError(
                    f"--who {pair} must name one student of the download, by number or folder, and then after = "
                    "the login or address of one on the roster or in the course."
                )
            keys, senders[0].doubt, senders[0].linked = senders[0].identity.keys, "", bool(row)
            if row:
                keys |= rows[row].keys
            elif student:
                senders[0].identity.keys = {"folder": student.casefold()} | {k: keys[k] for k in keys if k != "folder"}
        for key, sender in self.download.senders.items():
            if sender.doubt:
                raise UserError(f"{sender.doubt} To say whose it is, pass --who {key}=LOGIN.")

    def _shared_folder(self, sender: Sender, rows: list[Identity]) -> str:
        """A folder's name may be one student's number, and another's id in the LMS."""
        folder = sender.identity.keys.get("folder")
        settled = any(folder == student.casefold() and people.login(who) for student, who in self.known.items())
        if sender.identity.keys.keys() != {"folder"} or settled:
            return ""
        for group in (rows, self.known.values()):
            fits = [who for who in group if folder in people.lasting(who)]
            if any(who.contradicts(fits[0]) for who in fits):
                names = " and ".join(f"{who.name} ({people.login(who)})" for who in fits)
                return f"The folder {sender.label} fits {names}."
        return ""

    def join(self, roster: GradeSheet) -> None:
        """Add to each sender what the roster knows of them."""
        senders, rows = self.download.senders, roster.identities(self.unit)
        own = roster.system is self.download.system  # another system's times are not those of these files
        singles = {key: sender.identity for key, sender in senders.items() if not _is_team(sender.identity)}
        # An earlier import may have found the login that the download lacks.
        earlier = people.match_by_key(list(singles.values()), self.known)
        for (key, who), student in zip(singles.items(), earlier):
            singles[key] = Identity(who.name, (self.known[student].keys if student else {}) | who.keys)
        members = {f"{key}/{n}": who for key, s in senders.items() for n, (who, _) in enumerate(s.members)}
        keys, sure = people.match(rows, singles | members), people.match_by_key(rows, singles | members)
        statuses: dict[str, list[Status]] = {}
        for entry, row, found in zip(roster.entries, rows, keys):
            if found is None:
                self.absent.append(row)
                continue
            key = found if found in singles else found.rpartition("/")[0]
            statuses.setdefault(key, []).extend([entry.status] if own and entry.status else [])
            who = senders[key].identity if found in singles else members[found]
            if keys.count(found) > 1 and row.contradicts(rows[keys.index(found)]):
                raise UserError(f"{senders[key].label} fits {entry} and an earlier row. Remove the wrong one.")
            if found not in sure and people.login(who):
                self.download.notes.append(f"{people.login(who)} is taken for {entry.with_login()} by name alone.")
            if len(who.keys) > 1:
                who.keys.pop("folder", None)  # it was only a guess at the login
            who.name, who.keys = row.name or who.name, who.keys | row.keys
        for key, sender in senders.items():
            if key not in statuses:
                self._refuse_namesakes(key, sender)
                self.strangers.append(sender)
            elif statuses[key]:
                sender.status = _team_status(statuses[key])
                if not sender.status.submitted:
                    self.download.notes.append(
                        f"{sender.label} has files, and no time of submission on the roster. Work without a time "
                        "gets no late penalty. Is the roster as recent as the zip?"
                    )
                if len({tuple(status.extensions) for status in statuses[key]}) > 1:
                    self.download.notes.append(
                        f"{sender.label}: its members' extensions differ. The latest holds for all."
                    )
        if not statuses:
            raise UserError(
                "Nobody in the download is on that roster. "
                f"The download has {people.some([sender.label for sender in senders.values()])}; "
                f"the roster has {people.some([entry.with_login() for entry in roster.entries])}. "
                "If those are not single students, import one download of an individual assignment. Otherwise use "
                "the sheet of this same assignment, with names, or say who is who with --who NAME=LOGIN."
            )

    def _refuse_namesakes(self, key: str, sender: Sender) -> None:
        name = people.spelling(sender.identity)
        rows = [row for row in self.absent if people.spelling(row) == name and not row.contradicts(sender.identity)]
        if name and rows:
            options = " or ".join(f"--who {key}={people.login(row) or 'LOGIN'}" for row in rows)
            raise UserError(
                f"The name {sender.label} does not show who {key} is, since its words, in some order, are more than "
                f"one student's name. The roster has {' and '.join(f'{r.name} ({people.login(r)})' for r in rows)}. "
                f"Look at the submission in the LMS, and pass {options}."
            )

    def _enrol(self, who: Identity, student: str | None, wish: str) -> str:
        """Record what is now known of somebody, who gets a new id if they have none."""
        if not student:
            wish = wish if people.letters(wish).isascii() else people.login(who) or wish
            student = people.new_id(wish, [*self.known, *self.stored])
        was = self.known.get(student, Person())
        person = self.stored.setdefault(student, Person(was.name))
        person.name = (person.name if who.keys.keys() == {"folder"} else "") or who.name or person.name
        person.keys = was.keys | who.keys
        return student

    def _handin(self, student: str | None) -> Handin:
        return self.stored.get(student or "", Person()).units.get(self.unit, Handin())

    def _note_namesakes(self, student: str, who: Identity, found: Sequence[str | None]) -> None:
        name = people.spelling(who)
        twins = [s for s, other in self.known.items() if name and people.spelling(other) == name and s not in found]
        if twins and not people.login(who):
            self.download.notes.append(
                f"{student} is a new student, with the name of {' and '.join(twins)}. "
                "The download cannot tell namesakes apart; with --roster they are known by login or address."
            )

    def _note_earlier_owner(self, student: str, sender: Sender) -> None:
        """--who may give a plain folder to one student after it was imported for another."""
        for other in self.stored if sender.linked and sender.folder == sender.label else ():
            if other != student and self._handin(other).label == sender.label:
                self.download.notes.append(
                    f"The folder {sender.label} is now {student}'s, and was imported for {other} before. "
                    f"{other} keeps that copy and its mark: check their row before you upload."
                )

    def _seat(self, sender: Sender, student: str | None, found: Sequence[str | None]) -> str:
        """Point a team's members to the folder of its work, and return that folder."""
        members = [
            self._enrol(who, member, people.login(who) or who.name) for (who, _), member in zip(sender.members, found)
        ]
        # The work stays with a member under whose id it was imported before, since it may have manual marks there.
        holders = [member for member in members if self._handin(member).label == sender.label]
        holder = holders[0] if holders else self._enrol(sender.identity, student, sender.wish)
        for other in self.stored:
            if self._handin(other).team == holder:
                self._handin(other).team, self._handin(other).reply = "", ""
        for member, (_, reply) in zip(members, sender.members):
            handin = self.stored[member].units.setdefault(self.unit, Handin())
            if handin.digests and member != holder:
                self.download.notes.append(
                    f"{member} has the mark of {holder}, not that of the work in their own folder."
                )
            handin.team, handin.reply = holder, reply
        return holder

    def identify(self) -> dict[str, Sender]:
        """Give each sender a student id: the one they have, or a new one."""
        senders = list(self.download.senders.values())
        members = [who for sender in senders for who, _ in sender.members]
        # Those who sent nothing take part, so that a namesake among them is not mistaken for a sender.
        found = people.match([sender.identity for sender in senders] + members + self.absent, self.known)
        folders = {p.keys["folder"]: s for s, p in self.known.items() if p.keys.keys() == {"folder"} and s not in found}
        students: dict[str, Sender] = {}
        start = len(senders)
        for sender, student in zip(senders, found):
            student = student or folders.get(sender.folder.casefold())
            if sender.members:
                student = self._seat(sender, student, found[start : start + len(sender.members)])
                start += len(sender.members)
            else:
                new, student = not student, self._enrol(sender.identity, student, sender.wish)
                if new:
                    self._note_namesakes(student, sender.identity, found)
                student = self._own_or_team(student, sender)
                self._note_earlier_owner(student, sender)
            if student in students:
                raise UserError(
                    f"Both {students[student].label} and {sender.label} are {student}. "
                    "Remove one of them, or import them one after the other."
                )
            students[student] = sender
        return students

    def _own_or_team(self, student: str, sender: Sender) -> str:
        """Without the list of members, a team's files may come under the id of one of them."""
        handin = self._handin(student)
        if handin.team and self._handin(handin.team).label == sender.label:
            return handin.team
        if handin.team not in ("", student):
            self.download.notes.append(
                f"{student} now has work of their own, which counts in place of {handin.team}'s."
            )
            handin.team = ""
        return student
