"""Labels a folded cell by what it holds. MyST-NB has one label for code and results alike."""

from docutils import nodes


def label_folds(app, doctree):
    for cell in doctree.findall(nodes.container):
        hidden = cell.get("hide_mode", "")
        if hidden == "all" and cell["prompt_show"] == app.config.nb_code_prompt_show:
            before = cell.previous_sibling()
            is_answer = before is not None and "solution" in before["classes"]
            what = "the answer, with its code" if is_answer else "the result, with its code"
            cell["prompt_show"], cell["prompt_hide"] = f"Show {what}", f"Hide {what}"


def setup(app):
    app.connect("doctree-read", label_folds)
    return {"parallel_read_safe": True}
