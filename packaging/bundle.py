"""Build dist/erpstudio/ and an archive of it; with --check, try it as a lab without Python would."""

import argparse
import platform
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

from licences import write_licences
from PIL import Image

from erpstudio import __version__
from ui.desktop.icon import icon_image

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
BUILD, DIST = ROOT / "build", ROOT / "dist"
BUNDLE = DIST / "erpstudio"
TEXTS = ("LICENSE", "README.md", "CONTRIBUTING.md", "CITATION.cff")
MAX_MEGABYTES = 900


def build() -> None:
    """Freeze the program, and add its icon, menu entry, manual and licences."""
    BUILD.mkdir(exist_ok=True)
    icon_image(256).save(str(BUILD / "icon.png"))
    with Image.open(BUILD / "icon.png") as icon:
        icon.save(BUILD / "icon.ico")
        icon.save(BUILD / "icon.icns")
    options = ["--noconfirm", "--log-level", "ERROR", "--distpath", str(DIST), "--workpath", str(BUILD)]
    subprocess.run([sys.executable, "-m", "PyInstaller", *options, str(HERE / "erpstudio.spec")], check=True)
    if sys.platform == "linux":
        shutil.copy(BUILD / "icon.png", BUNDLE / "erpstudio.png")
        for name in ("erpstudio.desktop", "add-to-menu.sh"):
            shutil.copy(HERE / name, BUNDLE)
    for name in TEXTS:
        shutil.copy(ROOT / name, BUNDLE)
    shutil.copytree(ROOT / "docs", BUNDLE / "docs", ignore=shutil.ignore_patterns("*.py", "__pycache__"))
    write_licences(BUILD / "erpstudio", BUNDLE / "licences")
    megabytes = sum(path.lstat().st_size for path in BUNDLE.rglob("*")) / 1e6
    print(f"Bundle: {BUNDLE} ({megabytes:.0f} MB)", flush=True)
    if megabytes > MAX_MEGABYTES:
        sys.exit(f"That is over {MAX_MEGABYTES} MB. Add what is not used to UNUSED in erpstudio.spec.")


def archive() -> None:
    """Pack the bundle in the form that its system unpacks whole: a zip would lose Linux's and macOS's links."""
    name = DIST / f"erpstudio-{__version__}-{platform.system()}-{platform.machine()}".lower()
    if sys.platform == "win32":
        print(f"Archive: {shutil.make_archive(str(name), 'zip', DIST, BUNDLE.name)}")
        return
    with tarfile.open(f"{name}.tar.gz", "w:gz", compresslevel=3) as tar:
        if sys.platform == "darwin":
            tar.add(DIST / "ERP Studio.app", "erpstudio/ERP Studio.app")
        for path in BUNDLE.iterdir():
            if sys.platform != "darwin" or path.name in (*TEXTS, "docs", "licences"):
                tar.add(path, f"erpstudio/{path.name}")
    print(f"Archive: {name}.tar.gz")


def main() -> int:
    parser = argparse.ArgumentParser(prog="run.py bundle", description=__doc__)
    parser.add_argument("--check", action="store_true", help="try the bundle, building it first if there is none")
    arguments = parser.parse_args()
    if not (arguments.check and BUNDLE.exists()):
        build()
        archive()
    if arguments.check:
        from check import check_bundle

        return check_bundle(BUNDLE)
    return 0


if __name__ == "__main__":
    sys.exit(main())
