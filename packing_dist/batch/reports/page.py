"""One self-contained HTML page about a run. All text from users passes through `escape`."""

import json
import posixpath
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from packing_dist.batch.reports.charts import Point, scatter
from packing_dist.batch.store.folder import RunFolder
from packing_dist.batch.store.results import Numbering, SavedRows, empty_results
from packing_dist.batch.store.rows import SETTLED, STATUSES, printable
from packing_dist.batch.store.status import Tally, read_status

_MOST_POINTS = 1_500
_MOST_FAILURES = 200
_SLOWEST = 15

_STYLE = """
:root { color-scheme: light dark; --line: #8884; --faint: #808690 }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 1000px; margin: 2rem auto; padding: 0 1rem }
h1 { margin: 0; overflow-wrap: anywhere } h2 { margin: 2rem 0 .5rem; font-size: 1.2rem }
p { margin: .3rem 0; color: var(--faint) }
.optimal { --hue: #0072b2 } .within_gap { --hue: #56b4e9 }
.infeasible { --hue: #009e73 } .time_limit { --hue: #e69f00 }
.memory_limit { --hue: #cc79a7 } .error { --hue: #d53e00 } .pending { --hue: #999 }
.counts { display: flex; flex-wrap: wrap; gap: .6rem; margin-top: 1rem }
.counts div { flex: 1 0 7rem; padding: .5rem .8rem; border-top: 4px solid var(--hue); background: #8881 }
.counts b { display: block; font-size: 1.6rem }
.charts { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(400px, 100%), 1fr)); gap: 1rem }
svg path { stroke: var(--line) } svg circle { fill: var(--hue); opacity: .6 }
svg text { font-size: 12px; fill: currentColor; text-anchor: middle } svg .up { text-anchor: end }
.table { overflow: auto; max-height: 38rem } th { position: sticky; top: 0; background: Canvas }
table { border-collapse: collapse; width: 100% }
th, td { padding: .3rem .6rem; border-bottom: 1px solid var(--line); text-align: left; vertical-align: top }
.instance, .cause { overflow-wrap: anywhere; min-width: 9rem } .cause { width: 45% }
.number { text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap }
"""
_TEXT_COLUMNS = ("instance", "cause", "method", "reducer", "status", "proved_by")


def write_report(folder: RunFolder) -> str:
    """Write report.html from the rows saved so far, and return where it is."""
    tally = read_status(folder)
    tables = SavedRows(folder, Numbering.stored(folder)).tables()
    light = [table.drop_columns(["sets", "solutions", "message"]) for table in tables]
    rows = pa.concat_tables(light) if light else empty_results()
    folder.write("report.html", printable(_page(posixpath.basename(folder.root), tally, rows)).encode())
    return posixpath.join(folder.place, "report.html")


def _page(name: str, tally: Tally, rows: pa.Table) -> str:
    facts = tally.to_dict()
    counts = {status: tally.counts[status] for status in STATUSES} | {"pending": facts["pending"]}
    tiles = "".join(f'<div class="{status}"><b>{n:,}</b>{status}</div>' for status, n in counts.items())
    summary = (
        f"{tally.state.capitalize()}: {tally.done:,} of {tally.total:,} done. "
        f"Last updated {facts['updated'].replace('T', ' ').replace('+00:00', ' UTC')}. {tally.message or ''}"
    )
    sections = {
        "Failures": _failures(rows),
        "Doubts about the reading": _doubts(rows),
        "Time against size and p": _times(rows),
        "Kernel shrinkage": _shrinkage(rows),
        "By p and method": _by_options(rows),
        "Slowest instances": _slowest(rows),
    }
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; """
        """style-src 'unsafe-inline'"><meta name="viewport" content="width=device-width">"""
        f"<title>{escape(name)}: packing-dist</title><style>{_STYLE}</style></head><body>"
        f'<h1>{escape(name)}</h1><p>{escape(summary)}</p><div class="counts">{tiles}</div>'
        + "".join(f"\n<h2>{title}</h2>{body or '<p>None.</p>'}" for title, body in sections.items())
        + "</body></html>\n"
    )


def _failures(rows: pa.Table) -> str:
    failed = rows.filter(~pc.field("status").isin(SETTLED))
    shown = [{**row, "cause": row["error"]} for row in failed.slice(0, _MOST_FAILURES).to_pylist()]
    page = _table(shown, ["instance", "p", "method", "status", "weight", "bound", "cause"])
    return page + _more(len(shown), len(failed))


def _doubts(rows: pa.Table) -> str:
    """Each distinct list of notices once, with the first instance that has it."""
    if "notices" not in rows.column_names:
        return ""
    doubted = rows.filter(pc.field("notices") != "[]").group_by("notices", use_threads=False)
    found = doubted.aggregate([("instance", "first"), ([], "count_all")])
    shown = [
        {
            "instance": row["instance_first"],
            "rows": row["count_all"],
            "cause": " ".join(json.loads(row["notices"])),
        }
        for row in found.slice(0, _MOST_FAILURES).to_pylist()
    ]
    return _table(shown, ["instance", "rows", "cause"]) + _more(len(shown), len(found))


def _more(shown: int, count: int) -> str:
    return f"<p>These are the first {shown} of {count:,}. results.csv has all.</p>" * (count > shown)


def _times(rows: pa.Table) -> str:
    timed = rows.filter(pc.field("seconds") > 0)
    by_size = _points(timed.filter(pc.field("sets_in") > 0), "sets_in", "seconds")
    by_p = _points(timed.filter(pc.field("p").is_valid()), "p", "seconds")
    charts = [scatter(by_size, "sets in the instance", "seconds")] if by_size else []
    charts += [scatter(by_p, "p", "seconds", whole_x=True)] if by_p else []
    return _charts(charts, len(timed))


def _shrinkage(rows: pa.Table) -> str:
    shrunk = rows.filter((pc.field("sets_in") > 0) & (pc.field("sets_after_kernel") > 0))
    if not len(shrunk):
        return ""
    before, after = (pc.sum(shrunk[name]).as_py() for name in ("sets_in", "sets_after_kernel"))
    chart = scatter(_points(shrunk, "sets_in", "sets_after_kernel"), "sets in the instance", "sets kept")
    return f"<p>The kernels kept {after:,} of {before:,} sets ({after / before:.1%}).</p>" + _charts(
        [chart], len(shrunk)
    )


def _by_options(rows: pa.Table) -> str:
    rows = rows.append_column("solved", pc.is_in(rows["status"], pa.array(SETTLED)))
    figures = [([], "count_all"), ("solved", "sum"), ("seconds", "mean"), ("seconds", "max")]
    table = rows.group_by(["p", "method", "reducer"], use_threads=False).aggregate(figures)
    table = table.sort_by([("p", "ascending"), ("method", "ascending"), ("reducer", "ascending")])
    titles = {"count_all": "instances", "solved_sum": "solved"}
    table = table.rename_columns(titles | {"seconds_mean": "mean seconds", "seconds_max": "most seconds"})
    return _table(table.to_pylist(), table.column_names)


def _slowest(rows: pa.Table) -> str:
    slowest = rows.take(np.argsort(-rows["seconds"].to_numpy(), kind="stable")[:_SLOWEST]).to_pylist()
    found = ["count"] if "count" in rows.column_names else ["weight", "proved_by"]
    return _table(slowest, ["instance", "p", "method", "status", "sets_in", *found, "seconds"])


def _points(rows: pa.Table, x: str, y: str) -> list[Point]:
    """At most `_MOST_POINTS`, evenly spaced in the order of `y`, so that both extremes show."""
    ranks = np.linspace(0, len(rows) - 1, min(len(rows), _MOST_POINTS)).round().astype(np.int64)
    sample = rows.take(np.argsort(rows[y].to_numpy(), kind="stable")[ranks]).to_pylist()
    return [Point(row[x], row[y], row["status"], row["instance"]) for row in sample]


def _charts(charts: Sequence[str], rows: int) -> str:
    if not charts:
        return ""
    note = f"<p>A sample of {_MOST_POINTS:,} out of {rows:,} rows.</p>" if rows > _MOST_POINTS else ""
    return f'<div class="charts">{"".join(charts)}</div>{note}'


def _table(rows: Sequence[dict[str, Any]], columns: Sequence[str]) -> str:
    def line(tag: str, cells: Iterable[Any]) -> str:
        kinds = (name if name in _TEXT_COLUMNS else "number" for name in columns)
        pairs = zip(kinds, cells, strict=True)
        return f"<tr>{''.join(f'<{tag} class={kind}>{_cell(cell)}</{tag}>' for kind, cell in pairs)}</tr>"

    head = line("th", (name.replace("_", " ") for name in columns))
    body = "\n".join(line("td", (row[name] for name in columns)) for row in rows)
    return f'<div class="table"><table>{head}{body}</table></div>' if rows else ""


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.1f}" if value >= 10 else np.format_float_positional(value, 3, True, False, "-")
    return f"{value:,}" if isinstance(value, int) else escape(value or "")
