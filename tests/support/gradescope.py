"""A local copy of Gradescope's folders, in which a bundle's two scripts run."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from importlib import metadata
from pathlib import Path

# Runs a command on a kernel that seems to lack some system calls, as a container's may.
_WITHOUT = """
import errno, os, sys, pyseccomp as seccomp
rules = seccomp.SyscallFilter(seccomp.ALLOW)
for call in sys.argv[1].split():
    rules.add_rule(seccomp.ERRNO(errno.ENOSYS), call)
    if call == "seccomp":
        rules.add_rule(seccomp.ERRNO(errno.EINVAL), "prctl", seccomp.Arg(0, seccomp.EQ, 22))
rules.load()
os.execv(sys.argv[2], sys.argv[2:])
"""
LANDLOCK = "landlock_create_ruleset landlock_add_rule landlock_restrict_self"


def _link(origin, target):
    Path(target).parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(origin, target)
    except OSError:
        shutil.copy2(origin, target)


def lend_python(prefix, pins):
    """In place of the download: this Python, with the packages that the bundle pins and no others."""
    library, standard = prefix / "lib" / Path(os.__file__).parent.name, Path(os.__file__).parent
    unused = shutil.ignore_patterns("site-packages", "test", "idlelib", "config-*", "*.opt-?.pyc")
    shutil.copytree(standard, library, ignore=unused, copy_function=_link)
    _link(Path(sys.executable).resolve(), prefix / "bin/python")
    for shared in Path(sysconfig.get_config_var("LIBDIR")).glob("lib*.so*") if sys.base_prefix != "/usr" else ():
        (prefix / "lib" / shared.name).symlink_to(shared)
    folder = "dist-packages" if sys.base_prefix == "/usr" and Path("/etc/debian_version").exists() else "site-packages"
    for name, version in (line.split("==") for line in pins.splitlines()):
        assert metadata.version(name).startswith(version)
        for file in metadata.files(name):
            if ".." not in file.parts and "tests" not in file.parts:
                with contextlib.suppress(FileNotFoundError):
                    _link(file.locate(), library / folder / file)
    (prefix / "installed").touch()


class Gradescope:
    def __init__(self, folder):
        folder.chmod(0o755)
        self.root = folder / "autograder"
        self._env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        self._env["AUTOGRADER"] = str(self.root)

    def _run(self, *command):
        done = subprocess.run(command, cwd=self.root, env=self._env, capture_output=True, encoding="utf-8")
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    def build(self, bundle):
        """With GRADSCHOOL_TEST_DOWNLOAD=1, setup.sh downloads Python and the packages, as it does on Gradescope."""
        shutil.rmtree(source := self.root / "source", ignore_errors=True)
        with zipfile.ZipFile(bundle) as archive:
            for entry in archive.infolist():
                Path(archive.extract(entry, source)).chmod(entry.external_attr >> 16 & 0o777)
        shutil.copy(source / "run_autograder", self.root)
        if not (os.environ.get("GRADSCHOOL_TEST_DOWNLOAD") or (self.root / "runtime").exists()):
            lend_python(self.root / "runtime/python", (source / "constraints.txt").read_text(encoding="utf-8"))
        return self._run("bash", source / "setup.sh")

    def grade(self, folder, without=""):
        """The results for the files in `folder`. `without` names system calls that the kernel lacks."""
        for name in ("submission", "results"):
            shutil.rmtree(self.root / name, ignore_errors=True)
        shutil.copytree(folder, self.root / "submission")
        (self.root / "results").mkdir()
        (self.root / "submission_metadata.json").write_text('{"previous_submissions": []}', encoding="utf-8")
        self.printed = self._run(*[sys.executable, "-c", _WITHOUT, without] * bool(without), "./run_autograder")
        results = json.loads((self.root / "results/results.json").read_bytes())
        assert results["score"] == sum(test.get("score", 0) for test in results.get("tests", []))
        return results
