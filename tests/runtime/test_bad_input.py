"""Files as people save them, mistakes, limits, and a fuzzer."""

import random
import re

import pytest

from solitonflow.runtime import FlowgraphError
from solitonflow.runtime.core import limits

CLEAN = """\
# Réglages à 20 °C
version = 1
connections = [
    "source -> add",
    "add -> sink",
]
[variables]
amount = 30
[blocks]
source = { type = "count", items = 2960 }
add = { type = "add", amount = "$amount", mode = "fancy", ratio = 0.9 }
sink.type = "total"
"""


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_the_encoding_and_the_line_ends_make_no_difference(load, encoding, newline):
    assert load(CLEAN.replace("\n", newline).encode(encoding)).blocks == load(CLEAN).blocks


def test_a_legacy_code_page_outside_comments_is_not_guessed(load):
    with pytest.raises(FlowgraphError, match=r"main.toml:11: .* save the file as UTF-8"):
        load(CLEAN.replace("ratio = 0.9", 'note = "é"').encode("cp1252"))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("2960", "2960.0"),
        ("2960", "2.96e3"),
        ("2960", '" 2.96E3"'),
        ("0.9", '"9/10"'),
        ("fancy", "Fancy"),
        ('"count"', '"Count"'),
    ],
)
def test_other_spellings_mean_the_same(load, old, new):
    assert load(CLEAN.replace(old, new)).blocks == load(CLEAN).blocks


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ('"count"', '"cuont"', 10, "unknown block type 'cuont'; did you mean 'count'?"),
        ("items", "itmes", 10, "unknown parameter 'itmes'; did you mean 'items'?"),
        ("$amount", "$amonut", 11, "unknown variable 'amonut'; did you mean 'amount'?"),
        ("-> sink", "-> snik", 5, "unknown block 'snik'; did you mean 'sink'?"),
        ("-> sink", "-> sink.inptu", 5, "unknown input 'inptu'; did you mean 'input'?"),
        ("[variables]", "[varables]", 7, "unknown key 'varables'; did you mean 'variables'?"),
        ('"fancy"', '"fnacy"', 11, "did you mean 'fancy'?"),
        ('"count", items = 2960', '"wave"', 4, "source.output gives wave, but add.input takes numbers"),
        ('"add -> sink",', "", 11, "output add.output (numbers) is not connected"),
        ('"add -> sink"', '"add -> sink", "source -> sink"', 5, "fed by both add.output and source.output"),
        ("source -> add", "add -> add", 4, "cycle: add -> add"),
        ("source -> add", "source add", 4, "written like 'a -> b.port'"),
        ("2960", "-5", 10, "source.items: should be greater than or equal to -1, not -5"),
        ("2960", "2.5", 10, "source.items: should be a valid integer"),
        ("2960", "true", 10, "expected a number, not true"),
        ("0.9", "nan", 11, "finite number"),
        ("= 30", "= 3000", 8, "add.amount: should be less than or equal to 1000"),
        ("= 30", "= 2,960", 8, "2,960 is ambiguous, as a comma may separate thousands or decimals"),
        ("= 30", '= "2,960"', 8, "write it like 2960 or 2.960"),
        ("= 30", "= 9/10", 8, 'go in quotes, like "9/10"'),
        ("= 30", "= “30”", 8, "use straight quotes"),
        ("= 30", '= "C:\\Users\\me"', 8, "single quotes"),
        ("= 30", '= "$amount"', 8, "cycle: amount -> amount"),
        ("= 30", "= { required = true }", 8, "--set amount="),
        ("= 30", '= 30\nconnections = ["a -> b"]', 9, "must stand above the first [table]"),
        ("version = 1", "version = 2", 2, "this release reads version 1, not 2"),
        ("version = 1", 'extends = "main.toml"', 2, "the files form a cycle"),
        ("version = 1", 'extends = "mian.toml"', 2, "did you mean 'main.toml'?"),
        ('sink.type = "total"', 'sink = "total"', 12, "must be a table"),
        ('sink.type = "total"', 'sink.type = "scale"', 12, "not a type of block"),
        ('sink.type = "total"', 'sink.type = "writer"', 12, "sink.path: a value is required"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*has no effect")
def test_a_mistake_is_reported_with_its_file_line_and_cause(load, old, new, line, message):
    with pytest.raises(FlowgraphError, match=rf"main\.toml:{line}: .*{re.escape(message)}"):
        load(CLEAN.replace(old, new))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("amonut", "--set amonut=1: unknown variable 'amonut'; did you mean 'amount'?"),
        ("ratio", "did you mean 'add.ratio'?"),
        ("ad.ratio", "did you mean 'add'?"),
        ("add.ration", "did you mean 'ratio'?"),
    ],
)
def test_a_setting_that_would_do_nothing_is_refused(load, name, message):
    with pytest.raises(FlowgraphError, match=re.escape(message)):
        load(CLEAN, {name: 1})


TOO_MUCH = {
    "size": CLEAN + "#" * limits.FILE_BYTES,
    "arrays": CLEAN.replace("30", "[" * 5000 + "]" * 5000),
    "tables": CLEAN.replace("30", "{a=" * 20 + "1" + "}" * 20),
    "keys": CLEAN + "a." * 100_000 + "a = 1",
    "blocks": CLEAN + "".join(f'b{n}.type = "count"\n' for n in range(5000)),
    "chain": CLEAN.replace("add -> sink", "add -> sink" + '", "add -> sink' * 2000),
    "expansion": CLEAN.replace(
        "amount = 30",
        'amount = "$v0"\nv12 = "1"\n'
        + "".join(f'v{n} = "' + f"${{v{n + 1}}}" * 10 + '"\n' for n in range(12)),
    ),
}


@pytest.mark.parametrize("kind", TOO_MUCH)
def test_input_past_a_limit_is_refused(load, kind):
    with pytest.raises(FlowgraphError, match="limit"):
        load(TOO_MUCH[kind])


@pytest.mark.parametrize(
    "template",
    ['extends = "f{0}.toml"', '[blocks]\na.graph = "f{0}.toml"', 'extends = ["f{0}.toml", "f{0}.toml"]'],
)
def test_files_that_nest_or_multiply_without_end_are_refused(load, template):
    levels = 12 if template.count("{0}") > 1 else 40
    files = {f"f{n}": template.format(n + 1) for n in range(levels)} | {f"f{levels}": ""}
    with pytest.raises(FlowgraphError, match="limit"):
        load(template.format(0), **files)


PART = """
connections = ["one -> two"]
[variables]
step = 1
[shared.scale]
type = "scale"
[inputs]
numbers = ["one"]
[outputs]
numbers = "two"
[blocks]
one = { type = "add", amount = "$step", note = "n${amount}" }
two.type = "add"
"""
OUTER = """
extends = ["clean.toml"]
remove = ["add"]
connections = ["source -> part.numbers -> sink"]
[blocks]
part = { graph = "part.toml", step = 2 }
"part.two".ratio = 2
sink.started = "file"
"""
WORDS = [
    *(
        "[]",
        "{}",
        '""',
        "-1",
        "1e999",
        "nan",
        "true",
        "1979-05-27",
        "[[1]]",
        '["a"]',
        "{ a = 1 }",
        "9" * 5000,
    ),
    *(
        '"$amount"',
        '"${"',
        '"$step"',
        '"\\u0000"',
        '"."',
        '"/"',
        '"~x"',
        '"a.b"',
        '"' + "x" * 5000 + '"',
        '":"',
    ),
    *('"main.toml"', '"part.toml"', '"part"', '"one"', '"scale"', '"none"', "{ required = true }", '"a:"'),
    *(
        "type",
        "graph",
        "scale",
        "inputs",
        "shared",
        "remove",
        "part",
        "one",
        "sink",
        "description",
        ".",
        "\n",
    ),
]


def fuzz(load, rounds, seed):
    rng, accepted = random.Random(seed), 0
    for _ in range(rounds):
        files = {"main": OUTER, "clean": CLEAN, "part": PART}
        for name in rng.choices(list(files), k=rng.choice([1, 1, 2, 3])):
            tokens = list(re.finditer(r'"[^"\n]*"|\w+|\{[^}\n]*\}|\["[^]\n]*\]|\n[^\n]+', files[name], re.M))
            tokens += re.finditer(r'"[^"\n]*"|\w+', files[name])
            start, end = rng.choice(tokens).span()
            word = rng.choice([rng.choice(WORDS), rng.choice(WORDS), rng.choice(tokens)[0], ""])
            files[name] = files[name][:start] + word + files[name][end:]
        data = {name: bytearray(text.encode()) for name, text in files.items()}
        if rng.random() < 0.1:
            data["main"][rng.randrange(len(data["main"]))] = rng.randrange(256)
        try:
            graph = load(**{name: bytes(content) for name, content in data.items()})
            graph.check()
        except FlowgraphError:
            continue
        assert load(graph.to_toml()).blocks == graph.blocks
        accepted += 1
    return accepted


@pytest.mark.filterwarnings("ignore:.*has no effect")
def test_damaged_files_are_loaded_or_refused_but_never_crash(load):
    assert 20 < fuzz(load, 500, seed=0) < 400


@pytest.mark.long
def test_many_more_damaged_files(load):
    fuzz(load, 10_000, seed=1)
