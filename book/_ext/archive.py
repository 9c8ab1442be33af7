"""Puts the source archive into the site, so that a reader needs nothing else to run the book."""

from pathlib import Path

from hatchling.builders.sdist import SdistBuilder


def add_archive(app, error):
    if error is None and app.builder.format == "html":
        (built,) = SdistBuilder(str(app.srcdir)).build(directory=str(app.outdir))
        Path(built).replace(Path(app.outdir, "flexetas.tar.gz"))


def setup(app):
    app.connect("build-finished", add_archive)
    return {"parallel_read_safe": True}
