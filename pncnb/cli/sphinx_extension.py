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


def _name_folds(app: Sphinx, docname: str, source: list[str]) -> None:
    """Say what the two folded cells at the top of a chapter hold."""
    if not str(app.env.doc2path(docname)).endswith(".ipynb"):
        return
    notebook = json.loads(source[0])
    for cell in notebook["cells"]:
        tags = cell["metadata"].get("tags", [])
        if "parameters" in tags or "injected-parameters" in tags:
            name = "Parameters" if "parameters" in tags else "Parameters of this run"
            cell["metadata"]["tags"] = [*tags, "hide-cell"]
        elif "Chapter(" in "".join(cell["source"]):
            name = "Imports"
        else:
            continue
        cell["metadata"]["mystnb"] = {"code_prompt_show": name, "code_prompt_hide": name}
    source[0] = json.dumps(notebook)


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("source-read", _name_folds)
    app.connect("doctree-read", _describe_figures)
    return {"parallel_read_safe": True}
