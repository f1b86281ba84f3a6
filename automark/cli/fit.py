"""`automark fit`."""

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import automark

from ..errors import InputError
from ..options import OptionSpec
from ..options.fitting import MAX_PERMUTATIONS, FitOptions, PermutationOptions
from ..options.flares import FlareOptions
from ..options.reading import BinOptions, ReadOptions
from .flags import (
    PATH,
    Command,
    SpecType,
    exposure_flag,
    file_flags,
    flag,
    given,
    option_flags,
    output_flags,
    times_flag,
    worker_flags,
)
from .terminal import console, printable

if TYPE_CHECKING:
    from ..data.table import CountTable
    from ..results.fit import FitResult

_CHANGE_BINS = OptionSpec("ints", (), "", "", name="change_bins")
_PERMUTATIONS = OptionSpec("int", 0, "", "", (), 0, MAX_PERMUTATIONS, name="permutations")
_NULL = next(spec for spec in PermutationOptions.specs() if spec.name == "null")
_FILES = ("arf", "rmf", "background", "exposure")
_READING = {*_FILES, *ReadOptions().to_dict()}


@click.command("fit", cls=Command)
@click.argument("files", nargs=-1, type=PATH, metavar="FILE...")
@flag(
    "--example", section="Reading", metavar="NAME",
    help="Fit an example, not a file: flare-star, flare, steady, spectral-change, ccd-gaps, "
    "or ev-lac (real; downloaded on first use).",
)  # fmt: skip
@file_flags
@exposure_flag
@option_flags(ReadOptions, "Reading")
@option_flags(BinOptions, "Binning")
@option_flags(FitOptions, "Method")
@flag(
    "--change-bins", section="Method", type=SpecType(_CHANGE_BINS), metavar="N,N,...",
    help="Do not search: describe the segments that start at these time bins (from 0).",
)  # fmt: skip
@flag("--blocks", section="Method", is_flag=True, help="Run Bayesian Blocks too, for comparison.")
@flag(
    "--flares/--no-flares", section="Flares", default=True,
    help="Find the flares too, and say what the segments miss. [default: on]",
)  # fmt: skip
@option_flags(FlareOptions, "Flares")
@flag(
    "--permutations", section="Significance", type=SpecType(_PERMUTATIONS), metavar="N",
    help="Run the permutation test with this many null data sets. The least p is 1 / (N + 1).",
)  # fmt: skip
@flag(
    "--null", section="Significance", type=SpecType(_NULL), multiple=True, metavar="bins|photons",
    help=f"{_NULL.help} Repeat it for both. By itself it asks for 999 permutations.",
)  # fmt: skip
@option_flags(PermutationOptions, "Significance", skip=("n", "null"))
@worker_flags
@times_flag
@output_flags("the saved result, report, tables, figures, GTIs and spectra")
def command(files: tuple[Path, ...], **values: Any) -> None:
    """Find when the source in FILE changed in brightness or spectrum, and its flares.

    FILE is an event list or a table; several are one observation, and their responses and
    regions may be among them. A saved result (result.json) is opened as it is, or fitted again
    if a method flag is given.

    \b
    automark fit evt2.fits --arf source.arf --permutations 999
    automark fit evt2.fits --model shared --search exact --out results
    automark fit --example flare
    """
    from ..export import products, saved
    from ..present import text, times
    from .show import show_result, warn

    if values["out"]:
        products.check_folder(values["out"], values["overwrite"])
    observation, earlier = _open(files, values)
    if earlier is None:
        table = observation.bin(values["model"], **BinOptions.pick(values).non_defaults())
    else:
        table = earlier.table
    times.Clock(table, values["times"])  # refuse before the work, not after it
    with ExitStack() as stack:
        client = None
        if values["scheduler"]:
            from ..batch.cluster import connect

            if not _count_permutations(values):
                raise InputError("--scheduler runs the permutation test. Add --permutations N.")
            client = stack.enter_context(connect(values["scheduler"]))
        result = _with_flares(_fitted(table, earlier, values), observation, earlier, values)
        result = _tested(result, client, values)

    try:
        if values["json"]:
            click.echo(saved.dumps(result), nl=False)
            warn(text.warnings(result))
        else:
            show_result(result, values["times"])
    finally:  # even if the reader of a pipe, such as head, has left
        if values["out"]:
            _write(result, observation, values)


def _write(result: "FitResult", observation: Any, values: dict[str, Any]) -> None:
    from ..export.products import write_results
    from .progress import progress_bar

    with progress_bar(values["quiet"]) as update:
        update("Writing the report, figures and spectra", 0, None)
        paths = write_results(result, values["out"], observation, values["overwrite"])
    note = f"\nWrote {len(paths)} files. Start with {values['out'] / 'report.html'}."
    if observation is None:
        note += " For PHA spectra, fit the event list itself."
    console(stderr=values["json"]).print(printable(note), soft_wrap=True)


def _open(files: tuple[Path, ...], values: dict[str, Any]) -> tuple[Any, "FitResult | None"]:
    """The observation to fit, or else a saved result."""
    from ..export.saved import is_saved_result, load_result

    typed = given(values).keys()
    reading = ReadOptions.pick(values).non_defaults()
    if bool(files) == bool(values["example"]):
        raise InputError(
            "Give either a FILE to fit or --example NAME. To try it: automark fit --example flare"
        )
    if values["example"]:
        _refuse(typed & set(_FILES), "an example brings its own files")
        return automark.load_example(values["example"], **reading), None
    if not any(map(is_saved_result, files)):
        reading |= {name: values[name] or None for name in _FILES}
        return automark.read(list(files), **reading), None
    if len(files) > 1:
        raise InputError("A saved result is opened by itself. Leave out the other files.")
    _refuse(typed & {*_READING, *BinOptions().to_dict()}, "a saved result is already binned")
    return None, load_result(files[0])


def _refuse(names: set[str], reason: str) -> None:
    if names:
        raise InputError(
            f"{_flag_names(names)} cannot be used here: {reason}. Fit the event list instead."
        )


def _flag_names(names: Iterable[str]) -> str:
    return ", ".join(f"--{name.replace('_', '-')}" for name in sorted(names))


def _fitted(
    table: "CountTable", earlier: "FitResult | None", values: dict[str, Any]
) -> "FitResult":
    from .progress import compile_kernels, progress_bar

    method = {name: value for name, value in given(values).items() if hasattr(FitOptions, name)}
    options = (earlier.options if earlier else FitOptions()).updated(**method)
    if values["change_bins"] is not None:
        compile_kernels(values["quiet"])
        result = automark.evaluate(table, values["change_bins"], options)
    elif earlier is None or method:
        compile_kernels(values["quiet"])
        with progress_bar(values["quiet"]) as update:
            result = automark.fit(
                table,
                options,
                progress=lambda search: update(search.message, search.fraction, 1),
                workers=values["workers"],
            )
    else:
        result = earlier
    return replace(result, blocks=automark.bayesian_blocks(table)) if values["blocks"] else result


def _with_flares(
    result: "FitResult", observation: Any, earlier: "FitResult | None", values: dict[str, Any]
) -> "FitResult":
    """The result with the flares of its source, and a note on anything that its segments miss."""
    typed = {name: value for name, value in given(values).items() if hasattr(FlareOptions, name)}
    if not values["flares"]:
        if typed:
            raise InputError(f"{_flag_names(typed)} is for flares. Leave it out, or --no-flares.")
        return result.with_flares(None)
    asked = bool(typed) or "flares" in given(values)
    if earlier is not None and result.segments is earlier.segments and not asked:
        return result  # a saved result opens as it was

    from ..data.notes import has_kind, warning
    from ..export.reproduce import flags, ranges
    from ..flares.find import find_flares
    from ..flares.missed import find_missed
    from .progress import compile_kernels, progress_bar

    compile_kernels(values["quiet"])
    compile_kernels(values["quiet"], "flares")
    found = earlier.flares if earlier else None
    notes = [note for note in result.notes if not has_kind([note], "missed")]
    with progress_bar(values["quiet"]) as update:
        if found is not None and typed.keys() <= {"distance"}:
            found = found.at_distance(typed.get("distance", found.options.distance))
        else:
            options = (found.options if found else FlareOptions()).updated(**typed)
            source = result.table if observation is None else observation
            selection = {} if observation is None else ranges(result.table.origin)
            try:
                found = find_flares(
                    source, options, **selection,
                    progress=lambda search: update(search.message, search.fraction, 1),
                )  # fmt: skip
            except InputError as error:  # the change points are still worth having
                notes.append(warning(f"Flares were not searched for. {error}"))
        result = result.with_flares(found)
        if missed := find_missed(result, observation):
            advice = []
            if added := flags({k: v for k, v in missed.options.items() if v is not None}):
                advice.append(f"add {' '.join(added)}")
            if dropped := [name for name, value in missed.options.items() if value is None]:
                advice.append(f"leave out {_flag_names(dropped)}")
            how = f" For that fit, {' and '.join(advice)}." if advice else ""
            notes.append(warning(missed.note + how, "missed"))
    return replace(result, notes=notes)


def _count_permutations(values: dict[str, Any]) -> int:
    if values["permutations"] is None:
        return PermutationOptions.n if values["null"] or values["stop_after"] else 0
    return values["permutations"]


def _tested(result: "FitResult", client: Any, values: dict[str, Any]) -> "FitResult":
    from .progress import compile_kernels, progress_bar

    n, workers, executor = _count_permutations(values), values["workers"], None
    if not n:
        return result
    compile_kernels(values["quiet"])
    if client is not None:
        from ..batch.cluster import count_threads

        if not (count_threads(client) or values["quiet"]):
            console(stderr=True).print("Waiting for Dask workers.")
        executor, workers = (
            client.get_executor(pure=False),
            workers or count_threads(client) or None,
        )
    for null in dict.fromkeys(values["null"] or [_NULL.default]):
        with progress_bar(values["quiet"]) as update:
            test = automark.permutation_test(
                result.table, n, null, values["seed"], options=result.options, workers=workers,
                executor=executor, stop_after=values["stop_after"],
                progress=lambda t: update(f"Permuting {t.null}", len(t.null_statistics), t.n),
            )  # fmt: skip
        result = result.with_test(test)
    return result
