"""Interactive figures, each one piece of HTML that needs no server and no network.

Python computes every result and embeds it. A figure's script only shows those that its controls
choose. The templates extend figure.html, which brings in the shared style and script.
"""

from typing import Any

from bkfpaper.output import style


def render(name: str, data: Any, **context: Any) -> str:
    """The figure in a template. Its script receives ``data``, which must convert to JSON."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader(__name__, "."), autoescape=True, undefined=StrictUndefined
    )
    template = environment.get_template(f"{name}.html")
    return template.render(name=name, data=data, style=style, **context)
