"""Self-contained HTML pages, from the templates."""

import base64
from typing import Any

import jinja2


def render(template: str, **content: Any) -> bytes:
    loader = jinja2.PackageLoader("misdir.output")
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    return pages.get_template(template).render(content).encode(errors="backslashreplace")


def data_url(svg: bytes) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
