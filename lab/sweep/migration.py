"""Going on with a folder that an earlier release began, so that one curve never mixes two kinds of number.

In format 1 the receivers did not learn. Up to format 2 some were one block, and `snr_db` was their estimate;
and the fiber drew its noise at every step.
"""

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...blocks import Fiber
from ...dsp.link import LinkDesign
from ...runtime import Block, Flowgraph
from .batch import FORMAT, Outcome
from .folder import JOURNAL, read_manifest

Description = dict[str, Any]

NOMINAL = (
    "was begun when receivers trusted the link's design, so it goes on with calibration=nominal; "
    "for the adaptive receiver, choose another folder"
)


def first_format(folder: Path) -> int:
    """The format of its oldest batches. Whatever is wrong with the folder is reported later."""
    with contextlib.suppress(ValueError, TypeError, OSError):
        manifest = read_manifest(folder)
        if (folder / JOURNAL).stat().st_size:
            return int(manifest.get("first_format", manifest["format"]))
    return FORMAT


def former_blocks(graph: Flowgraph) -> dict[str, type[Block]]:
    """The swaps that put the single blocks of that time in the place of today's sub-graphs."""
    return {name: predecessor.type for name, predecessor in graph._predecessors.items()}


def with_measured_snr(outcome: Outcome) -> Outcome:
    """A batch of any release. An older one measured the SNR too, but only under the name of the EVM."""
    summary = outcome["summary"]
    if "format" in outcome or "snr_db" not in summary or summary.get("evm_db") is None:
        return outcome
    measured = {"snr_db": -summary["evm_db"], "snr_source": "measured", "estimated_snr_db": summary["snr_db"]}
    return outcome | {"summary": summary | measured}


def former_defaults(graph: Flowgraph, began_as: int) -> dict[str, object]:
    """The settings that give the numbers of that time."""
    fibers = [name for name, block in graph.blocks.items() if isinstance(block, Fiber) and began_as < 3]
    links = [name for name, each in graph.shared.items() if isinstance(each, LinkDesign) and began_as == 1]
    noise: dict[str, object] = {f"{name}.noise_at_every_step": True for name in fibers}
    return noise | {f"{name}.calibration": "nominal" for name in links}


def upgraded(manifest: Mapping[str, Any], now: Mapping[str, Any]) -> dict[str, Any]:
    """An older manifest, as it would be written today. `now` is that of the sweep which resumes it."""
    old, new = ([{**each[0], **d} for d in each] for each in (manifest["flowgraphs"], now["flowgraphs"]))
    whole = [a | _listeners(a, b) | now["former_defaults"] for a, b in zip(old, new, strict=False)]
    differences = [
        {key: each.get(key) for key in whole[0] | each if each.get(key) != whole[0].get(key)}
        for each in whole[1:]
    ]
    kept = {key: manifest[key] for key in ("solitonflow", "command", "graph", "settings") if key in manifest}
    return {**now, **kept, "flowgraphs": [*whole[:1], *differences]}


def _listeners(old: Description, new: Description) -> Description:
    """What is new and changes no count: built-in blocks that only listen, and their further inputs."""
    sources = {key: value for key, value in new.items() if key.startswith("the source of ") and value}
    feeding = {source.rpartition(".")[0] for source in sources.values()}
    found: Description = {}
    for key, value in new.items():
        if key.startswith("the type of "):
            block = key.removeprefix("the type of ")
            inputs = [each for each in sources if each.rpartition(".")[0] == f"the source of {block}"]
            if (
                inputs
                and block not in feeding
                and f"the code of {block}" not in new
                and (key in old or value != "ber_meter")
            ):
                found |= {each: new[each] for each in (key, *inputs) if old.get(each) is None}
    return found
