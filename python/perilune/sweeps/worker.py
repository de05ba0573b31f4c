"""What runs on a Dask worker. Only plain data goes either way, so any version can answer."""

import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from perilune.errors import FileError
from perilune.files.records import Json
from perilune.files.rows import Header
from perilune.sweeps import provenance
from perilune.sweeps.parts import MANIFEST, put
from perilune.sweeps.sweep import Sweep

Message = dict[str, Json]


def request_for(sweep: Sweep, folder: Path | None = None) -> Message:
    """A worker that finds this very manifest in `folder` shares the client's disk."""
    manifest = folder and (folder / MANIFEST).absolute()
    return {
        "manifest": manifest and (str(manifest), provenance.file_digest(str(manifest))),
        "trusted_builds": [provenance.build()],
        "version": provenance.source_version(),
        "files": provenance.input_files(sweep.header, provenance.WORKERS_INPUTS),
        "kind": pickle.dumps(type(sweep)),
        "header": sweep.header.to_json(),
    }


@lru_cache(maxsize=2)
def _rebuilt(kind: bytes, header: str, _digests: tuple[str, ...]) -> Sweep:
    sweep: Sweep = pickle.loads(kind)(Header.from_json(header, "the client's request"))
    return sweep


def answer(request: Message, index: int) -> Message:
    """A chunk, or under "refusal" what is wrong with this worker."""
    ours = provenance.source_version()
    if ours != request["version"]:
        return {
            "refusal": f"has another version of Perilune, {ours}, than this {request['version']}: "
            "install the same one everywhere, and restart the workers"
        }
    for path, digest in request["files"].items():
        found = provenance.file_digest(path)
        if found != digest:
            fault = "cannot read" if found is None else "has a different file at"
            return {"refusal": f"{fault} {path}: every worker needs the same file at that path"}
    sweep = _rebuilt(request["kind"], request["header"], tuple(request["files"].values()))
    piece = sweep.compute(index, 1)
    reply = {"cases": piece.cases, "record": piece.record, "build": provenance.build()}
    # The rows of another build go to the client, until it has checked some.
    if request["manifest"] and reply["build"] in request["trusted_builds"]:
        path, digest = request["manifest"]
        if provenance.file_digest(path) == digest:
            with suppress(FileError):  # It may read the folder, and yet not write to it.
                return {**reply, "written": put(Path(path).parent, index, piece).rows}
    return {**reply, "rows": piece.rows}


def portable_task() -> Callable[[Message, int], Message]:
    """A local function is pickled whole, so it runs, and can say so, where Perilune is missing."""

    def perilune_chunk(request: dict[str, Json], index: int) -> dict[str, Json]:
        import importlib

        from distributed import get_worker

        fault, reply = "has no working Perilune", {}
        try:
            importlib.import_module("perilune")
            fault = "has another version of Perilune, or a broken one"
            compute = importlib.import_module("perilune.sweeps.worker").answer
        except Exception as error:
            reply["refusal"] = f"{fault} ({error}): install the same one as here on every worker"
        return {**(reply or compute(request, index)), "worker": get_worker().address}

    return perilune_chunk
