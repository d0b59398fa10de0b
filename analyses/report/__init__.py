"""The report of a cross-check or an automatic analysis, as one HTML file.

- `page`: gathers the tables and the text, and fills in the template.
- `pictures`: chooses the figures, and turns each into an embedded PNG image.
- `templates`: the page's Jinja template, with all its wording, and its style sheet.
"""

from .page import AnalysisContent, write_report

__all__ = ["AnalysisContent", "write_report"]
