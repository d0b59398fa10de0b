"""Tell setuptools where the package's folders are. All else is in pyproject.toml.

`models/`, `mle/` and the like lie at the top of the repository, and are imported as `armacheck.models` and so on.
`armacheck/` holds a symbolic link to each, so that editors and type checkers can follow those imports.
"""

from pathlib import Path

from setuptools import find_packages, setup

LINKED_FOLDERS = ("analyses", "mle", "models", "posterior", "support")

if all(Path("armacheck", folder).is_dir() for folder in LINKED_FOLDERS):
    # With this mapping, an editable install is a plain entry in sys.path, which type checkers can read.
    packages = find_packages(include=["armacheck", "armacheck.*"])
    package_dir = {"": "."}
else:
    # Git has written the links as text files, as it does on Windows, so each folder is mapped by name.
    packages = find_packages(include=["armacheck", "armacheck.*"])
    for folder in LINKED_FOLDERS:
        packages.append(f"armacheck.{folder}")
        packages += [f"armacheck.{folder}.{name}" for name in find_packages(folder)]
    package_dir = {"armacheck": "armacheck"} | {f"armacheck.{folder}": folder for folder in LINKED_FOLDERS}

setup(packages=packages, package_dir=package_dir)
