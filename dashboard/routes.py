"""The HTTP routes outside Dash: the JSON API for the scripts in assets/, the downloads and the failure logs."""

import contextlib
import io
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import flask

from drawbar.dashboard import comparison_report
from drawbar.dashboard.components import repeat
from drawbar.dashboard.jobs import Jobs
from drawbar.dashboard.listing import Listing
from drawbar.dashboard.machines import Machines
from drawbar.dashboard.pages import compare_page
from drawbar.dashboard.pages.forms import typed_count
from drawbar.dashboard.panels.overview import live_counts, version
from drawbar.dashboard.report import report
from drawbar.dashboard.review import Review, keep_decision, with_decision
from drawbar.dashboard.run_cache import RunCache
from drawbar.dashboard.view import View
from drawbar.optimizer import InputError
from drawbar.optimizer.decisions import side_by_side
from drawbar.optimizer.decisions.decision import stored_design
from drawbar.optimizer.errors import join_names
from drawbar.optimizer.evaluation.external.base import LOG
from drawbar.optimizer.storage import files
from drawbar.optimizer.storage.annotations import DECISIONS, PINS, about_store, as_id, former_note
from drawbar.optimizer.storage.export import export_design_tables, to_csv
from drawbar.optimizer.storage.files import safe_name
from drawbar.optimizer.storage.run_folder import FAILURES, read_manifest

_ENDINGS = {"selection": "csv", "study": "toml", "report": "html", "tables": "xlsx", "comparison": "html"}
_LONGEST_LOG = 2**20  # bytes, from its end


class Routes:
    """The request handlers. Each method that `register` lists answers one address."""

    def __init__(self, run_cache: RunCache, jobs: Jobs, listing: Listing) -> None:
        self._run_cache = run_cache
        self._jobs = jobs
        self._listing = listing
        self._lock = threading.Lock()

    def register(self, server: flask.Flask) -> None:
        """Add the routes to the server."""
        server.add_url_rule("/download/<kind>", "download", self.download)
        server.add_url_rule("/log", "log", self.log)
        for question in (self.state, self.runs, self.check):
            server.add_url_rule(f"/api/{question.__name__}", question.__name__, _with_refusals(question))
        for action in (
            self.note,
            self.pin,
            self.criteria,
            self.rename,
            self.archive,
            self.resume,
            self.upload,
            self.machine,
        ):
            server.add_url_rule(f"/api/{action.__name__}", action.__name__, _with_refusals(action), methods=["POST"])

    def state(self) -> dict[str, Any]:
        """Return the stamps that tell a run's page whether to redraw, and the counts of a live run."""
        if not (view := _view()).run:
            return {}
        folder = self._run_cache.path(view.run)
        manifest = read_manifest(folder)
        live = {"live": live_counts(manifest)} if manifest.status == "running" else {}
        return {"version": version(self._run_cache.review(view)), "pins": _pins_stamp(folder), **live}

    def runs(self) -> dict[str, Any]:
        """Return the stamp of the list of runs, with the rows unless the browser already has that stamp."""
        rows, stamp = self._listing.now()
        return {"stamp": stamp} | ({} if stamp == flask.request.args.get("stamp") else {"rows": rows})

    def check(self) -> dict[str, Any]:
        """Raise if the requested view cannot be applied to its run."""
        if (view := _view()).run:
            self._run_cache.review(view)
        return {}

    def note(self) -> dict[str, Any]:
        """Save the note of a run or a design. If another tab has changed it meanwhile, both texts are kept."""
        name, typed, was = (_field(key) for key in ("run", "note", "was"))
        folder = self._run_cache.path(name)

        def merged(stored: str) -> str:
            """Return the typed note, after the stored one if another tab has changed that."""
            return typed if stored == was or stored in typed else f"{stored} | {typed}"

        if flask.request.json.get("design") is None:
            with about_store(folder).changing() as about:
                note = about.note = merged(about.note)
        else:
            with self._lock:
                run, design = self._run_cache.open(name), _design()
                note = merged(run.pins.get(design, was))
                run.pin(design, note)
        return {"note": note}

    def pin(self) -> dict[str, Any]:
        """Pin or unpin a design. One that is pinned again gets its former note back."""
        folder = self._run_cache.path(_field("run"))
        run = self._run_cache.open(_field("run"))
        design = _design()
        note = run.pins.get(design, former_note(folder, design))
        if flask.request.json.get("pinned"):
            if "view" in flask.request.json:
                self.criteria()
            run.pin(design, note)
        else:
            run.unpin(design)
        return {"pins": _pins_stamp(folder), "note": note}

    def criteria(self) -> dict[str, Any]:
        """Store the page's limits, objectives and targets as those of the run's decision."""
        view = View.from_query(_field("view"))
        with self._lock:
            keep_decision(self._run_cache.review(view).run, view)
        return {}

    def rename(self) -> dict[str, Any]:
        """Rename the folder of a run that has ended."""
        folder = self._run_cache.path(_field("run"))
        name = _field("name")
        if not name.strip():
            raise InputError("The new name is empty. Type one.")
        if files.is_held(folder):
            raise InputError("This run is still running. Rename it when it has ended.")
        own_name = name.removeprefix(_field("run").removesuffix(folder.name))  # a study's case stays in its folder
        new = folder if own_name == folder.name else self._jobs.unused_folder(own_name, "", folder.parent)
        folder.rename(new)
        return {"run": new.relative_to(self._run_cache.folder).as_posix()}

    def archive(self) -> dict[str, Any]:
        """Set or clear a run's archived mark."""
        folder = self._run_cache.path(_field("run"))
        with about_store(folder).changing() as about:
            about.archived = bool(flask.request.json.get("archived"))
        return {"run": _field("run")}

    def resume(self) -> dict[str, Any]:
        """Resume or extend a run to the requested total of evaluations."""
        self._jobs.resume(_field("run"), typed_count(_field("evaluations"), "The total", 1))
        return {"run": _field("run")}

    def machine(self) -> dict[str, Any]:
        """Keep a run's inputs as a machine."""
        return {"machine": Machines(self._run_cache).save_inputs(_field("name"), self._run_cache.open(_field("run")))}

    def upload(self) -> dict[str, Any]:
        """Save the request's body as an upload, and return its token."""
        return {"token": self._jobs.keep(flask.request.args.get("name", "table.csv"), flask.request.get_data())}

    def download(self, kind: str) -> flask.Response:
        """Send the selection as CSV, the study file, a design's tables, or a report."""
        view = _view()
        try:
            if kind not in _ENDINGS:
                raise InputError(f"There is no such download. Choose from: {join_names(_ENDINGS)}.")
            content = self._comparison(view) if kind == "comparison" else self._of_run(view, kind)
        except InputError as error:
            return _plain(str(error), 400)
        name = f"{safe_name(view.run or 'runs')}-{kind}.{_ENDINGS[kind]}"
        return flask.send_file(io.BytesIO(content), as_attachment=True, download_name=name)

    def _comparison(self, view: View) -> bytes:
        if not (entries := compare_page.entries(self._run_cache, view.runs)):
            raise InputError("None of these runs has a design to compare. Choose others.")
        return comparison_report.comparison(entries, side_by_side.verdicts(entries)).encode()

    def _of_run(self, view: View, kind: str) -> bytes:
        review = self._run_cache.review(with_decision(self._run_cache.open(view.run), view), exact=True)
        if kind == "selection":
            return to_csv(review.run.designs.iloc[review.selected].reset_index())
        if kind == "study":
            return repeat.study_of(review.run).encode()
        return self._tables(review) if kind == "tables" else report(review, self._run_cache.loader).encode()

    def _tables(self, review: Review) -> bytes:
        run, design, problem = review.run, review.design, self._run_cache.loader.of_run(review.run)
        if design is None or not (tables := problem.tables(**stored_design(run, problem, design))):
            raise InputError("This design has no tables.")
        with tempfile.TemporaryDirectory() as folder:
            export_design_tables(file := Path(folder) / "tables.xlsx", tables, run.definition, run.data.design(design))
            return file.read_bytes()

    def log(self) -> flask.Response:
        """Send a failed design's log or, with `file` in the query, another file that its program left."""
        view = _view()
        name = flask.request.args.get("file", LOG)
        try:
            failures = self._run_cache.open(view.run).failures
            folder = Path(failures["folder"].get(view.design, "")).resolve()
            path = folder / name
            is_own = path.resolve().is_relative_to(self._run_cache.path(view.run) / FAILURES)
            if not is_own or not path.is_file():
                raise InputError(f"Design {view.design} has left no {name} in this run's folder.")
            with path.open("rb") as file:
                skipped = file.seek(max(path.stat().st_size - _LONGEST_LOG, 0))
                notice = f"[The first {skipped:,} bytes are left out.]\n" if skipped else ""
                return _plain(notice + file.read().decode(errors="replace"), 200)
        except (ValueError, OSError) as error:
            return _plain(str(error), 400)


def _with_refusals(method: Callable[[], dict[str, Any]]) -> Callable[[], dict[str, Any]]:
    """Wrap a handler so that an input or file error becomes a refusal that the page can show."""

    def answer() -> dict[str, Any]:
        """Call the handler."""
        try:
            return method()
        except InputError as error:
            return {"refusal": str(error)}
        except OSError as error:
            return {"refusal": f"That cannot be done: {error.strerror}."}

    return answer


def _plain(text: str, status: int) -> flask.Response:
    return flask.Response(text, status, mimetype="text/plain")


def _view() -> View:
    return View.from_query(flask.request.query_string.decode(errors="replace"))


def _field(key: str) -> str:
    """Return a required field of the request's JSON body, as text."""
    body = flask.request.json
    if not isinstance(body, dict) or key not in body:
        raise InputError(f'The request has no "{key}". Reload the page.')
    return str(body[key])


def _design() -> int | str:
    try:
        return as_id(_field("design"))
    except ValueError:
        raise InputError("The request names no design. Reload the page.") from None


def _pins_stamp(folder: Path) -> str:
    """Return a stamp that changes with the pins, and with what is worked out for the designs."""
    times = []
    for name in (PINS, DECISIONS):
        with contextlib.suppress(OSError):
            times.append(str((folder / name).stat().st_mtime_ns))
    return " ".join(times)
