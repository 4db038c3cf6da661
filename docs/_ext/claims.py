"""Hold what the manual's code prints against what the manual claims.

`examples/expected.toml` lists what each example must print. The build of the gallery runs the
examples and checks them, and the tests do so for the few that it skips.
"""

import re
import tomllib
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"
EXPECTED = tomllib.loads((EXAMPLES / "expected.toml").read_text(encoding="utf-8"))
GALLERY_SKIPS = ["dask_cluster.py"]  # it starts processes and draws nothing


def says(claim, line):
    """Tell whether a line matches a claim, in which ``...`` stands for any text."""
    return re.fullmatch(".*".join(map(re.escape, claim.split("..."))), line)


def check_in_order(claims, printed):
    """Find a line for each claim, in their order. Runs of blanks count as one."""
    lines = (" ".join(line.split()) for line in printed.splitlines())
    for claim in claims:
        if not any(says(" ".join(claim.split()), line) for line in lines):
            raise AssertionError(f"{claim!r} is missing from:\n{printed}")


def check_page(claims, page):
    """Check the reStructuredText that sphinx-gallery wrote for an example that it ran."""
    outputs = re.findall(r"^\.\. rst-class:: sphx-glr-script-out\n((?:\n| .*)*)", page, re.M)
    printed = "".join(outputs)
    check_in_order(claims, printed)
    if "Warning: " in printed:
        raise AssertionError(f"The example warns:\n{printed}")
    if ".. image-sg::" not in page:
        raise AssertionError("The example's picture is missing")


def check_gallery(folder):
    for script in sorted(EXAMPLES.rglob("*.py")):
        if script.name not in GALLERY_SKIPS:
            page = (folder / script.relative_to(EXAMPLES)).with_suffix(".rst")
            try:
                check_page(EXPECTED[script.stem], page.read_text(encoding="utf-8"))
            except AssertionError as error:
                raise AssertionError(f"{script.name}: {error}") from None


def place_in_gallery(filename):
    """Sort the examples as `expected.toml` lists them."""
    return list(EXPECTED).index(Path(filename).stem)
