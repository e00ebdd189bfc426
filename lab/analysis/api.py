"""The survey of a capture, and then the flowgraph that it has set up."""

import contextlib
import json
import math
import os
import tempfile
import tomllib
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ... import flowgraphs
from ...dsp.captures import fitting
from ...dsp.captures.extent import signal_extent
from ...dsp.captures.spectrum import Spectrum
from ...dsp.captures.survey import SURVEY_SYMBOLS, Findings, NoLock, Survey
from ...dsp.constellations import Alphabet, alphabet_of
from ...dsp.receiver.carrier import best_window
from ...dsp.receiver.stage import Samples
from ...runtime import Block, BlockError, Flowgraph, Result
from ...runtime.draft import replace_files
from ...runtime.executors.blas import one_blas_thread
from ...runtime.executors.result import Summary
from ..catalog import load
from .summary import PS2_PER_PS_NM, summary_of

GRAPH = Path(flowgraphs.__file__).parent / "parts" / "analysis.toml"
STAGES = ("tuner", "dispersion", "filter", "clock", "equaliser", "frequency", "carrier", "rails")

_MOST_SURVEY_SAMPLES = 1 << 21
_LEAST_OVERSAMPLING, _MOST_OVERSAMPLING = 1.0, 256

File = str | os.PathLike[str]


@dataclass(frozen=True)
class Analysis:
    """What `analyse` found."""

    summary: Summary
    """The object that `--json` prints."""
    flowgraph: Flowgraph
    """The graph that gave it, with all that was found set. It can be changed and run again."""
    stages: dict[str, Samples]
    """What left each stage for the first 65,536 symbols or so."""


def analyse(
    capture: File | Sequence[File],
    symbol_rate_hz: float,
    constellation: File,
    *,
    sample_rate_hz: float | None = None,
    reference: File | None = None,
    out: File | None = None,
    set: Mapping[str, object] | None = None,
    swap: Mapping[str, str | type[Block] | Flowgraph] | None = None,
    progress: Callable[[float], None] | None = None,
) -> Analysis:
    """Recover and measure a capture, in one file or in one for each channel, or raise `NoLock`.

    `set` takes any key of the summary's `found`, which is then not sought, and any `BLOCK.PARAMETER`.
    `progress` is told the share that is done. The folder `out` gets the report, also if there is no lock.
    Bad input raises `ValueError`.

    >>> from scipy import signal
    >>> rng = np.random.default_rng(0)
    >>> sent = rng.choice([-1.0, 1.0], 20_000).view(complex)
    >>> field = signal.resample_poly(sent, 2, 1) + 0.1 * rng.normal(size=40_000).view(complex)
    >>> np.save("scope.npy", field), np.save("sent.npy", sent)
    (None, None)
    >>> analyse("scope.npy", 10e9, "qpsk", sample_rate_hz=20e9, reference="sent.npy").summary["pre_fec_ber"]
    0.0
    """
    job = _Job(capture, symbol_rate_hz, constellation, sample_rate_hz, reference, dict(set or {}), swap)
    folder = None if out is None else Path(out)
    if folder and folder.exists() and not folder.is_dir():
        raise ValueError(f"the report needs a folder, but {folder} is a file")
    try:
        with one_blas_thread():
            return job.run(folder, progress or (lambda share: None))
    except NoLock as error:
        failure = (
            NoLock("clock", job.doubt) if job.doubt and error.cause.startswith(fitting.SHAPELESS) else error
        )
        if folder:
            job.write(folder, failure.summary, {})
        raise failure from None


class _Job:
    doubt: str | None = None

    def __init__(
        self,
        capture: File | Sequence[File],
        symbol_rate_hz: float,
        constellation: File,
        sample_rate_hz: float | None,
        reference: File | None,
        settings: dict[str, object],
        swap: Mapping[str, str | type[Block] | Flowgraph] | None,
    ) -> None:
        paths = [
            os.fspath(each) for each in ([capture] if isinstance(capture, str | os.PathLike) else capture)
        ]
        if not paths or not 0 < symbol_rate_hz < math.inf:
            raise ValueError("give a capture, and a symbol rate above 0 in symbols per second")
        self._alphabet, self._symbol_rate_hz, self._swap = (
            alphabet_of(constellation),
            symbol_rate_hz,
            swap or {},
        )
        self._linewidth_hz = _number(settings.pop("joint_linewidth_hz", None), "joint_linewidth_hz")
        if (ps_nm := _number(settings.pop("dispersion_ps_nm", None), "dispersion_ps_nm")) is not None:
            settings["dispersion_ps2"] = ps_nm * PS2_PER_PS_NM
        self._given = Findings(
            **{name: _read(name, settings.pop(name)) for name in Findings.model_fields if name in settings}
        )
        self._settings = {
            "input": paths[0],
            "symbol_rate_hz": symbol_rate_hz,
            "constellation": os.fspath(constellation),
            "sample_rate_hz": "none" if sample_rate_hz is None else sample_rate_hz,
            "reference": os.fspath(reference) if reference else "none",
            **({"source.more_paths": paths[1:]} if paths[1:] else {}),
            **settings,
        }
        self._spectrum: Spectrum | None = None
        self._fit = fitting.Fit(self._alphabet, 1.0, 0.0)
        self._stages: dict[str, Samples] = {}

    def run(self, folder: Path | None, progress: Callable[[float], None]) -> Analysis:
        found = self._surveyed(progress)
        graph = load(GRAPH, self._variables(found), self._swap)
        with contextlib.ExitStack() as stack:
            running = load(GRAPH, self._variables(found), self._swap) if folder else graph
            if folder:
                # The symbols get their name only when it is known that they are not those of a false lock.
                folder.mkdir(parents=True, exist_ok=True)
                symbols = (
                    Path(stack.enter_context(tempfile.TemporaryDirectory(dir=folder, prefix=".")))
                    / "symbols.npy"
                )
                running.tap("rails", symbols)
            result = _watched(running, found.stop_sample or 1, progress)
            if no_lock := result.reports["meter"].get("no_lock"):
                raise NoLock(*no_lock)
            summary = summary_of(result, found, self._symbol_rate_hz, self._alphabet.name)
            for text in summary["warnings"][len(result.summary["warnings"]) :]:
                warnings.warn(text, stacklevel=3)
            if folder:
                self.write(
                    folder, summary, result.reports, {folder / "analysis.toml": graph.to_toml().encode()}
                )
                symbols.replace(folder / symbols.name)
        progress(1.0)
        return Analysis(summary, graph, self._stages)

    def write(
        self,
        folder: Path,
        summary: dict[str, Any],
        reports: Mapping[str, Any],
        more: Mapping[Path, bytes] | None = None,
    ) -> None:
        from ..plots.style import rendered
        from .page import report_page

        page = report_page(
            str(self._settings["input"]), summary, reports, self._spectrum, self._stages, self._symbol_rate_hz
        )
        files = {folder / name: rendered(page, name) for name in ("report.pdf", "report.png")}
        folder.mkdir(parents=True, exist_ok=True)
        replace_files(
            {**files, folder / "summary.json": json.dumps(summary, indent=1).encode(), **(more or {})}
        )

    def _surveyed(self, progress: Callable[[float], None]) -> Findings:
        plain = load(GRAPH, self._settings, self._swap)
        source: Any = plain.blocks["source"]
        rate_hz, given = source.output_rate_hz(), self._given
        if not _LEAST_OVERSAMPLING < (oversampling := rate_hz / self._symbol_rate_hz) <= _MOST_OVERSAMPLING:
            raise ValueError(
                f"{rate_hz:.6g} samples/s are {oversampling:.3g} for each symbol, and there must be more "
                f"than 1 and at most {_MOST_OVERSAMPLING}: are both rates right, and in hertz?"
            )
        sent = plain.blocks["meter"].sent() if hasattr(plain.blocks["meter"], "sent") else None
        if sent and given.entropy_bits is None and len(fitting.shapings(self._alphabet)) > 1:
            least_bits = fitting.shapings(self._alphabet)[-1].entropy_bits
            given = given.model_copy(update={"entropy_bits": max(sent.alphabet.entropy_bits, least_bits)})
        start, stop = given.start_sample, given.stop_sample
        if start is None or stop is None:
            first, last = signal_extent(_chunks(source, lambda share: progress(0.15 * share)), oversampling)
            start, stop = first if start is None else start, last if stop is None else stop
        count = min(stop - start, round(SURVEY_SYMBOLS * oversampling), _MOST_SURVEY_SAMPLES)
        samples = _stretch(_chunks(source, lambda share: None), start, count)
        if len(samples) < 2:
            raise ValueError(
                f"the capture has {source.length:,} samples, and none from {start:,} to {stop:,}"
            )
        if not samples.imag.any() and samples.any():
            raise ValueError("both I and Q are needed, but a real signal was read: set source.signal")
        self._spectrum = Spectrum(samples, oversampling) if len(samples) > 1024 else None
        survey = Survey(rate_hz, self._symbol_rate_hz, self._alphabet, given)
        found = survey(samples).model_copy(update={"start_sample": start, "stop_sample": start + count})
        self.doubt = survey.doubt
        progress(0.25)
        found = self._tried(found, given.entropy_bits is None)
        # Stages bend the symbols toward the constellation that they are told, so a rival gets its own trial.
        if not sent and (rival := fitting.suspect(survey.symbols, self._alphabet)):
            points = self._trial(found.model_copy(update={"entropy_bits": rival.entropy_bits}), rival.name)[1]
            if doubt := fitting.rivalry(fitting.with_shaping(points, alphabet_of(rival.name)), self._fit):
                raise NoLock("carrier", doubt)
        return found.model_copy(update={"stop_sample": min(stop, source.length)})

    def _tried(self, found: Findings, seeks_shaping: bool) -> Findings:
        """Recovered points show the shaping better than their sizes did, and the noise too."""
        for _ in range(3):
            self._stages, points = self._trial(found)
            if not seeks_shaping:
                self._fit = fitting.fitted(points[:8192], _shaped(self._alphabet, found.entropy_bits))
                break
            self._fit, before = fitting.with_shaping(points, self._alphabet), found.entropy_bits or 0
            found = found.model_copy(update={"entropy_bits": self._fit.alphabet.entropy_bits})
            if abs(self._fit.alphabet.entropy_bits - before) < 0.05:
                break
        if self._linewidth_hz is not None:
            step_variance = math.tau * self._linewidth_hz / self._symbol_rate_hz
            self._settings["carrier.window"] = best_window(self._fit.variance, step_variance)
        return found

    def _trial(self, found: Findings, constellation: str | None = None) -> tuple[dict[str, Samples], Samples]:
        """What leaves each stage, with no meter; and the last one's points without their ends."""
        settings = self._variables(found, constellation)
        settings = {name: value for name, value in settings.items() if not name.startswith("meter.")}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the whole run will say it again
            graph = load(GRAPH, settings, {**self._swap, "meter": "null_sink"})
            for stage in STAGES:
                graph.capture(stage)
            captured = graph.run(in_process=True).captured
        if len(points := captured["rails"][self._margin(found) : -self._margin(found)]) < 1024:
            raise NoLock("dispersion", "the capture is too short for the dispersion that it has")
        return {stage: captured[stage] for stage in STAGES}, points

    def _margin(self, found: Findings) -> int:
        return 128 + round(abs(found.dispersion_ps2 or 0) * math.tau * (self._symbol_rate_hz * 1e-12) ** 2)

    def _variables(self, found: Findings, constellation: str | None = None) -> dict[str, object]:
        variables = found.model_dump(mode="json") | {"meter.margin": self._margin(found)} | self._settings
        alphabet = alphabet_of(constellation) if constellation else self._alphabet
        if _shaped(alphabet, found.entropy_bits) is alphabet:
            del variables["entropy_bits"]
        return variables | ({"constellation": constellation} if constellation else {})


def _shaped(alphabet: Alphabet, entropy_bits: float | None) -> Alphabet:
    """A file's own probabilities stand, unless another entropy is asked for."""
    return (
        alphabet if abs((entropy_bits or 0) - alphabet.entropy_bits) < 1e-6 else alphabet.shaped(entropy_bits)
    )


def _watched(graph: Flowgraph, samples: int, progress: Callable[[float], None]) -> Result:
    with graph.start(in_process=True) as run:
        while True:
            with contextlib.suppress(TimeoutError):
                return run.wait(0.25)
            read = max(block["report"].get("samples_read", 0) for block in run.snapshot()["blocks"])
            progress(0.3 + 0.65 * min(read / samples, 1))


def _chunks(source: Any, progress: Callable[[float], None]) -> Iterator[Samples]:
    read = 0
    try:
        for chunk in filter(len, source.generate()):
            progress((read := read + len(chunk)) / source.length)
            yield chunk.reshape(len(chunk), -1)
    except BlockError as error:
        raise ValueError(str(error)) from None


def _stretch(chunks: Iterator[Samples], start: int, count: int) -> Samples:
    parts, position = [], 0
    for chunk in chunks:
        if len(part := chunk[max(start - position, 0) : max(start + count - position, 0)]):
            parts.append(part)
        if (position := position + len(chunk)) >= start + count:
            break
    return np.concatenate(parts) if parts else np.zeros((0, 1), np.complex64)


def _read(name: str, value: object) -> Any:
    """A setting as the command line gives it. The values for the polarisations may stand without brackets."""
    if "tuple" not in str(Findings.model_fields[name].annotation):
        return value
    if isinstance(value, str):
        with contextlib.suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(f"value = [{value.strip('[] ')}]")["value"]
    return value if isinstance(value, Sequence) else [value]


def _number(value: Any, name: str) -> float | None:
    try:
        number = None if value is None else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if number is not None and (not math.isfinite(number) or (number < 0 and name.endswith("_hz"))):
        raise ValueError(f"{name} cannot be {value!r}")
    return number
