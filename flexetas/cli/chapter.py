"""The command chapter."""

from pathlib import Path

import click

from flexetas.cli import options
from flexetas.cli.running import Result, command, given


@command
@click.argument("name")
@click.option("--study", metavar="STUDY", help="A study file (.toml), or a named study.")
@click.option(
    "-p",
    "--parameter",
    "parameters",
    metavar="NAME VALUE",
    nargs=2,
    multiple=True,
    help="Set one of the chapter's parameters; a list has commas. Repeat for more.",
)
@options.out_folder()
@options.quiet
def chapter(
    name: str, study: str | None, parameters: tuple[tuple[str, str], ...], out: Path, progress: bool
) -> Result:
    """Run a chapter of the book, and write it as a page.

    NAME is the name of the chapter's file without its number, such as etas, misd, scoring,
    checking, productivity, anisotropy, interaction, simulation_study, building_auto or beyond.
    The folder gets report.html and the executed notebook.
    """
    from flexetas.book.chapters import run_chapter

    written = run_chapter(name, dict(parameters) | given(study=study), out, progress)
    return {"report": written["report.html"], "notebook": written[f"{name}.ipynb"], "out": out}
