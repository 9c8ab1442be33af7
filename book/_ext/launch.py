"""Turns on the launch buttons when _config.yml gives a repository; without one the theme fails."""


def add_buttons(app, config):
    options = config.html_theme_options
    if options.get("repository_url"):
        options["use_repository_button"] = True
        options["launch_buttons"] = {
            "binderhub_url": "https://mybinder.org",
            "notebook_interface": "jupyterlab",
        }


def setup(app):
    app.connect("config-inited", add_buttons)
    return {"parallel_read_safe": True}
