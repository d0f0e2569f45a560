"""Who a file's path says that it came from."""

import re
from dataclasses import dataclass

from countlib.course.downloads import File
from countlib.course.roster import Roster

# Full name_number_assignsubmission_file, as a folder or at the start of a file's name.
_MOODLE = re.compile(r"(.*?)_(\d+)_assignsubmission_")
# lastfirst_[LATE_]user_attachment_file, or anon_code in place of the name and the user.
_CANVAS = re.compile(r"(?:(.*?)_)??(LATE_|late_)?(\d+|anon_[^\W_]+)_([1-9]\d*)_.")


@dataclass(frozen=True)
class Sender:
    name: str
    account: str = ""  # Canvas's lasts for the course, and Moodle's for one assignment
    download: tuple[str, ...] = ()  # the zip or folder that the platform's files are in
    attachment: int = 0  # Canvas numbers files as they arrive
    is_late: bool = False


def sender_of(file: File, roster: Roster, assignments: list[str]) -> Sender:
    for depth, part in enumerate(file.parts):
        if found := _MOODLE.match(part):
            name = "" if found[1] == "Participant" else found[1]  # as in anonymous marking
            return Sender(name, f"moodle {found[2]}", file.parts[:depth])
        is_file = depth == len(file.parts) - 1 or part.lower().endswith(".zip")
        if is_file and (found := _CANVAS.match(part)):
            name, late, user, attachment = found.groups()
            account = f"canvas {user}"
            is_named = bool(name) and not re.search(r"\W", name)
            # Canvas's numbers are long, unlike those in a name such as hw_2_3_final.
            is_likely = (is_named or user.startswith("anon")) and min(
                len(user), len(attachment)
            ) > 2
            if is_likely or roster.with_account(account):
                return Sender(name or "", account, file.parts[:depth], int(attachment), bool(late))
    return Sender(filed_under(file, assignments), download=file.parts[:-1][:1])


def filed_under(file: File, assignments: list[str]) -> str:
    """The name of its folder, or the s123 of a loose s123.ipynb or s123_wet_days (1).ipynb."""
    if len(file.parts) > 1 and not file.parts[0].lower().endswith(".zip"):
        return file.parts[0].strip()
    stem = re.sub(r"( ?\(\d+\))?\.\w+$", "", file.parts[0])
    names = "|".join(re.escape(name).replace("_", "[-_ ]") for name in assignments)
    return re.sub(rf"[-_ ]*({names})( ?\(\d+\)|-\d+$)?[-_ ]*", "", stem, flags=re.I).strip(". ")
