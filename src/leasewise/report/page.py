"""Pages that are one file each and fetch nothing."""

import contextlib
import re
import uuid
from importlib.metadata import version
from typing import Any

import jinja2
from markupsafe import Markup

from leasewise.model.storage import cache_folder
from leasewise.report.briefing import Briefing, leases_bought, title_of
from leasewise.report.calendar import SITES_PER_PAGE
from leasewise.report.charts import report_charts
from leasewise.report.sentences import counted, money, opening, percent

_MOST_UNUSED, _MOST_SITES, _MOST_PLACES = 20, 1000, 200  # Rows in the page's tables.
_EXPOSE = "window.vegaEmbed = vegaEmbed;"


def report_page(briefing: Briefing) -> str:
    scenario = briefing.plan.scenario
    return render(
        "report.html",
        briefing=briefing,
        scenario=scenario,
        plan_title=title_of(briefing.plan),
        sentences=opening(briefing),
        charts=report_charts(briefing, standalone=False),
        unit=" (km)" if scenario.measured and scenario.market.facilities.on_globe else "",
        per_page=SITES_PER_PAGE,
        most_unused=_MOST_UNUSED,
        most_sites=_MOST_SITES,
        most_places=_MOST_PLACES,
        leases_bought=leases_bought(briefing.plan),
    )


def render(template: str, **context: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("leasewise.report"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {"money": money, "counted": counted, "percent": percent}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(template).render(chart_library=Markup(_chart_library()), **context)


def _chart_library() -> str:
    """Vega as one script. Bundling it takes a second, so it is kept."""
    folder = cache_folder()
    kept = folder / f"vega-{version('vl-convert-python')}.js" if folder else None
    if kept and kept.exists():
        return kept.read_text(encoding="utf-8")
    import vl_convert

    script = re.sub(r"<(/script|!--)", r"\\x3c\1", vl_convert.javascript_bundle(_EXPOSE), flags=re.IGNORECASE)
    if kept:
        with contextlib.suppress(OSError):
            draft = kept.with_suffix(f".{uuid.uuid4().hex}")
            draft.write_text(script, encoding="utf-8")
            draft.replace(kept)
    return script
