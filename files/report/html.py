"""A report as one HTML file that needs nothing beside it."""

import base64

import jinja2

from ...resources import resource_path
from ..exporters.samples import clean_text
from .document import Report


def as_html(report: Report) -> str:
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    template = resource_path("report", "report.html").read_text(encoding="utf-8")
    return clean_text(environment.from_string(template).render(report=report))
