"""Settings for Sphinx; `make docs` builds the site."""

import re
import sys
from pathlib import Path

import skvemd

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

from claims import GALLERY_SKIPS, check_gallery

project = "skvemd"
copyright = "The skvemd developers"
release = skvemd.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
default_role = "py:obj"
smartquotes = False  # docstrings quote the values of options

html_theme = "furo"
html_title = f"skvemd {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_copy_source = False

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "auto_examples",
    "subsection_order": [
        f"../examples/{job}" for job in ["classify", "decompose", "lines", "scale"]
    ],
    "within_subsection_order": "claims.place_in_gallery",
    "filename_pattern": rf"^(?!.*({'|'.join(map(re.escape, GALLERY_SKIPS))})$)",
    "backreferences_dir": "generated/uses",
    "doc_module": ("skvemd",),
    "capture_repr": (),
    "remove_config_comments": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": 3600,
}


def link_to_gallery(app, page, source):
    """Pages link to the examples' files, as the repository needs. On the site, show them built."""
    source[0] = source[0].replace("](../examples/README.rst)", "](auto_examples/index.rst)")
    source[0] = re.sub(r"\]\(\.\./examples/([\w/]+)\.py\)", r"](auto_examples/\1.rst)", source[0])


def check_examples(app):
    check_gallery(Path(app.srcdir) / sphinx_gallery_conf["gallery_dirs"])


def setup(app):
    app.connect("source-read", link_to_gallery)
    app.connect("builder-inited", check_examples, priority=600)  # the gallery runs at 500
