"""Prints the public surface of the installed release as JSON. Each release keeps its own in tests/data."""

import importlib
import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

from pydantic import BaseModel

from solitonflow import flowgraphs, lab

MODULES = [
    "runtime",
    "runtime.testing",
    "blocks",
    "lab",
    "lab.sweep",
    "lab.monitor",
    "lab.paper",
    "lab.statistics",
    "dsp.ccdm",
    "dsp.design",
    "dsp.fiber",
    "dsp.ldpc",
    "dsp.nft",
    "dsp.noise",
    "dsp.detection",
    "dsp.sequence",
    "blocks.previews",
    "lab.plots",
    "lab.replay",
    "dsp.link",
    "dsp.measures",
    "dsp.parts",
    "dsp.constellations",
    "dsp.kernels.noise",
    "dsp.formats.pes.detection",
    "dsp.formats.pes.sequence",
]
COMMANDS = ["run", "sweep", "list", "blocks", "show", "check", "design", "paper", "keygen", "plot", "replay"]


def parameters(function):
    """A row for each: its name, its kind, and its default if that is a plain value."""
    return [
        [p.name, p.kind.name, "required" if p.default is p.empty else shown(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def shown(value):
    return repr(value) if isinstance(value, str | int | float | None) else "optional"


def ours(member):
    return getattr(member, "__module__", "").startswith("solitonflow")


def describe_class(cls):
    found = {}
    for base in reversed([base for base in cls.__mro__ if ours(base)]):
        for name in [*vars(base), *inspect.get_annotations(base)]:
            member = inspect.getattr_static(cls, name, None)
            if (name == "__init__" or not name.startswith(("_", "model_"))) and not hasattr(
                member, "wrapped"
            ):
                found[name] = parameters(member) if inspect.isfunction(member) and ours(member) else "there"
    if issubclass(cls, BaseModel):
        found |= {n: "required" if f.is_required() else shown(f.default) for n, f in cls.model_fields.items()}
    for side in ("input_ports", "output_ports"):
        if ports := getattr(cls, side, None):
            found[side] = [
                [name, str(p.type), "optional" if p.optional else "required"] for name, p in ports.items()
            ]
    return found


def describe(member):
    if inspect.isclass(member):
        return describe_class(member)
    if inspect.isfunction(inspect.unwrap(member)):
        return parameters(member)
    return f"{member.name}: {member.dtype}" if hasattr(member, "sampled") else "there"


def flags(command):
    program = [sys.executable, "-c", "from solitonflow.lab.cli import main; main()", command, "--help"]
    return dict.fromkeys(re.findall(r"--[a-z][\w-]+", subprocess.check_output(program, text=True)), "there")


def describe_graph(name):
    graph = lab.load(
        name, {"input": __file__, "output": "out"} if name in ("send-file", "transmit", "receive") else {}
    )
    link = graph.shared["link"]
    # A block that has become a sub-graph still answers to its name.
    names = [name.rsplit(".", cut)[0] for name in graph.blocks for cut in range(name.count(".") + 1)]
    found = {
        "blocks": dict.fromkeys(names, "there"),
        "variables": {key: shown(value) for key, value in graph.variables.items() if key != "input"},
    }
    if not hasattr(link, "parity_symbols"):
        return found | {"layout": str([link.frame_bits, link.payload_bits, link.points_per_frame])}
    return found | {
        "layout": str([link.frame_bits, link.payload_bits, link.frame_slots, link.parity_symbols.tolist()]),
        "composition": str(link.counts.tolist()) if link.shaped else "none",
    }


def surface(graphs=None):
    modules = {name: importlib.import_module(f"solitonflow.{name}") for name in MODULES}
    found = {name: {key: describe(getattr(m, key)) for key in m.__all__} for name, m in modules.items()}
    streams = vars(importlib.import_module("solitonflow.blocks.streams"))
    found["blocks.streams"] = {name: describe(value) for name, value in streams.items() if name.isupper()}
    folder = Path(flowgraphs.__file__).parent
    found["flowgraphs"] = {
        name: describe_graph(name) for name in graphs or sorted(p.stem for p in folder.glob("*.toml"))
    }
    found["parts"] = dict.fromkeys(sorted(path.name for path in folder.glob("parts/*.toml")), "there")
    found["commands"] = {command: flags(command) for command in COMMANDS}
    summary = lab.load("pes-model").run(frames=1, in_process=True).summary
    found["summary"] = dict.fromkeys([*summary, *(f"blocks.{key}" for key in summary["blocks"][0])], "there")
    return found


if __name__ == "__main__":
    lines = [
        f"{json.dumps(f'{group} {name}')}: {json.dumps(value)}"
        for group, members in surface(sys.argv[1:]).items()
        for name, value in members.items()
    ]
    print("{\n" + ",\n".join(lines) + "\n}")
