"""What the site needs beyond Jupyter Book."""

import base64
import hashlib
import json
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

from pncnb.report.record import marked_outputs


def _describe_figures(app: Sphinx, doctree: nodes.document) -> None:
    """Give each figure its alt text. MyST-NB names an image after the digest of its content."""
    path = Path(app.env.doc2path(app.env.docname))
    if path.suffix != ".ipynb":
        return
    texts = {
        hashlib.sha256(base64.b64decode(output["data"]["image/png"])).hexdigest(): marks["alt"]
        for output, marks in marked_outputs(json.loads(path.read_bytes()), "figure")
    }
    for image in doctree.findall(nodes.image):
        if (digest := Path(image["uri"]).stem) in texts:
            image["alt"] = texts[digest]


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("doctree-read", _describe_figures)
    return {"parallel_read_safe": True}
