import itertools

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import sparse

from solitonflow import lab
from solitonflow.blocks import LdpcDecoder, LdpcEncoder
from solitonflow.dsp import ldpc
from solitonflow.dsp.ldpc import plain
from solitonflow.dsp.link import LinkDesign
from solitonflow.dsp.parts import CodeDesign
from solitonflow.runtime import FlowgraphError, SettingWarning

seeded = settings(derandomize=True, deadline=None, max_examples=60)
seeds = st.integers(0, 2**32)
HAMMING = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])


def alist(matrix, padded=True):
    sides = [[np.flatnonzero(line) + 1 for line in side] for side in (matrix.T, matrix)]
    largest = [max(map(len, side)) for side in sides]
    lines = [matrix.shape[::-1], largest, *([len(line) for line in side] for side in sides)]
    for side, most in zip(sides, largest, strict=True):
        lines += [[*line, *[0] * padded * (most - len(line))] for line in side]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def gallager(n, column_weight=3, row_weight=6, seed=0):
    """Bands of rows that each cover every column once, so each band after the first has a redundant check."""
    rng = np.random.default_rng(seed)
    columns = np.concatenate([rng.permutation(n) for _ in range(column_weight)])
    return sparse.coo_array((np.ones(len(columns), int), (np.arange(len(columns)) // row_weight, columns)))


def rank(matrix):
    basis = []
    for row in matrix:
        value = int("0" + "".join(map(str, row)), 2)
        for other in basis:
            value = min(value, value ^ other)
        basis += [value] * bool(value)
    return len(basis)


def noisy(codeword, variance, rng):
    return 2 / variance * rng.normal(1 - 2.0 * codeword, variance**0.5)


@pytest.mark.filterwarnings("ignore:.*is it transposed")
@seeded
@given(seeds, st.integers(1, 150), st.integers(2, 160), st.sampled_from([0.02, 0.1, 0.5]), st.integers(0, 5))
def test_any_matrix_gives_its_whole_null_space_with_the_information_first_if_possible(seed, m, n, fill, more):
    rng = np.random.default_rng(seed)
    matrix = (rng.random((m, n)) < fill).astype(int)
    matrix = rng.permutation(np.vstack([matrix, rng.integers(0, 2, (more, m)) @ matrix % 2]))
    k = n - rank(matrix)
    assume(0 < k < n)
    code, bits = ldpc.from_matrix(matrix), rng.integers(0, 2, k)
    codeword = code.encode(bits)
    assert (code.n, code.k) == (n, k)
    assert not np.any(matrix @ codeword % 2)
    assert np.array_equal(codeword[code.information_positions], bits)
    assert (code.information_positions[-1] == k - 1) == (rank(matrix[:, k:]) == n - k)
    result = code.decode(4.0 - 8.0 * codeword)
    assert result.converged and np.array_equal(result.bits, bits)
    assert np.array_equal(code.information_first(2).encode([*bits, *bits])[: 2 * k], [*bits, *bits])


def test_a_dvbs2_matrix_gives_the_standards_codewords_and_decodes_as_well():
    standard, rng = ldpc.dvbs2("1/2", "short"), np.random.default_rng(0)
    checks, columns = plain.edges(standard)
    code = ldpc.from_matrix(sparse.csr_matrix((np.ones(len(checks)), (checks, columns))))
    bits = rng.integers(0, 2, code.k)
    assert (code.rate, code.k) == ("4/9", standard.k)
    assert np.array_equal(code.encode(bits), standard.encode(bits))
    result = code.decode(noisy(code.encode(bits), 0.85, rng))  # Eb/N0 = 1.2 dB
    assert result.converged and np.array_equal(result.bits, bits)


def test_a_long_random_code_with_redundant_checks_decodes_near_its_threshold():
    matrix, rng = gallager(12_000), np.random.default_rng(0)
    code = ldpc.from_matrix(matrix)
    bits = rng.integers(0, 2, code.k)
    assert code.k == 6002
    assert not np.any(matrix @ code.encode(bits) % 2)
    # Density evolution puts the threshold of (3, 6) codes at σ = 0.88.
    assert np.array_equal(code.decode(noisy(code.encode(bits), 0.84**2, rng)).bits, bits)
    assert not code.decode(noisy(code.encode(bits), 0.92**2, rng)).converged


def test_without_cycles_the_decoder_finds_each_bits_likelier_value():
    matrix = np.array([[1, 1, 0, 0, 1, 0, 0], [0, 0, 1, 0, 1, 1, 0], [0, 0, 0, 1, 0, 1, 1]])
    code, rng = ldpc.from_matrix(matrix), np.random.default_rng(0)
    words = np.array([code.encode(bits) for bits in itertools.product((0, 1), repeat=4)])
    results = [(llr, code.decode(llr)) for llr in rng.normal(0, 2, (200, 7))]
    # A decoder that stops early has not heard all checks.
    finished = [(llr, result.bits) for llr, result in results if not result.converged]
    assert len(finished) > 20
    for llr, bits in finished:
        assert np.array_equal(bits, (np.exp(-(words @ llr)) @ (2.0 * words - 1))[:4] > 0)


@pytest.mark.parametrize("seed", range(4))
def test_the_kernel_is_the_plain_decoder(seed):
    code, rng = ldpc.from_matrix(gallager(120)), np.random.default_rng(seed)
    llr = noisy(code.encode(rng.integers(0, 2, code.k)), 0.7, rng).clip(-10, 10).astype(np.float32)
    fast, plainly = code.decode(llr, 6), plain.decode(code, llr, 6)
    assert (fast.converged, fast.iterations) == (plainly.converged, plainly.iterations)
    assert np.array_equal(fast.bits, plainly.bits)


def test_erasures_are_filled_but_not_guessed():
    code = ldpc.from_matrix(HAMMING)
    result = code.decode([0, 0, np.inf, np.inf, -np.inf, -np.inf, np.inf])
    assert result.converged and result.bits.tolist() == [1, 0, 0, 0]
    assert not code.decode([0, 9, 9, 9, 0, 0, 9]).converged


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (2 * HAMMING, "row 0, column 0 is 2"),
        (sparse.coo_array(([1, 1], ([0, 0], [1, 1])), (2, 4)), "column 1 is 2"),
        ([[1, np.nan]], "is nan"),
        (HAMMING.T, "transposed"),
        (0 * HAMMING, "no ones"),
        (HAMMING[0], "2-D"),
        (1j * HAMMING, "complex"),
    ],
)
def test_a_bad_matrix_is_refused(matrix, cause):
    with pytest.raises(ValueError, match=cause):
        ldpc.from_matrix(matrix)


@pytest.mark.parametrize("padded", [True, False])
@pytest.mark.parametrize(
    ("encoding", "newline"), [("ascii", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", " \t\r\n"), ("ascii", "\r")]
)
def test_alist_files_are_read_however_they_were_saved(tmp_path, padded, encoding, newline):
    matrix = np.insert(np.insert(HAMMING, 2, 0, axis=1), 1, 0, axis=0)
    (tmp_path / "a.alist").write_bytes(alist(matrix, padded).replace("\n", newline).encode(encoding))
    code = ldpc.from_alist(str(tmp_path / "a.alist"))
    assert [code.encode(row)[5:].tolist() for row in np.eye(5)] == matrix[[0, 2, 3], :5].T.tolist()


@pytest.mark.parametrize(
    ("line", "text", "cause"),
    [
        (1, "7", "expected 2 numbers"),
        (1, "0 3", "at least one column"),
        (3, "2 2 2 3 1 1", "expected 7 numbers"),
        (4, "4 5 4", "largest was given as 4"),
        (5, "1 x 0", "not 'x'"),
        (5, "1 -2 0", "not '-2'"),
        (5, "0 1", "count from 1"),
        (6, "1 4 0", "only 3"),
        (6, "1 1 0", "twice"),
        (7, "1 3 0", "on line 12 lacks column 3"),
        (14, "", "ends before the columns of row 3"),
        (15, "1 2", "goes on"),
    ],
)
def test_a_bad_alist_is_refused_with_its_line(tmp_path, line, text, cause):
    lines = alist(HAMMING).split("\n")
    lines[line - 1] = text
    (tmp_path / "a.alist").write_text("\n".join(lines))
    with pytest.raises(ValueError, match=rf"a\.alist, line {line}: .*{cause}"):
        ldpc.from_alist(tmp_path / "a.alist")


@seeded
@given(st.integers(0, 200), st.binary(max_size=3), st.integers(0, 3))
def test_a_damaged_alist_is_refused_or_means_the_same(tmp_path_factory, position, junk, cut):
    content, path = alist(HAMMING).encode(), tmp_path_factory.getbasetemp() / "damaged.alist"
    position %= len(content)
    path.write_bytes(content[:position] + junk + content[position + cut :])
    try:
        code = ldpc.from_alist(path)
    except ValueError as error:
        assert ", line " in str(error)
    else:
        assert np.array_equal([code.encode(row)[4:] for row in np.eye(4)], HAMMING[:, :4].T)


@pytest.mark.parametrize("redundant", [True, False])
def test_a_file_that_lists_the_checks_first_is_asked_about(tmp_path, redundant):
    matrix = gallager(240).toarray() if redundant else HAMMING
    (path := tmp_path / "a.alist").write_text(alist(matrix.T))
    with pytest.raises(ValueError, match=r"may be transposed\. Set link\.code_transposed"):
        ldpc.from_alist(path)
    code = CodeDesign(code_file=path, code_transposed=True).code
    assert (code.n, code.k) == (matrix.shape[1], matrix.shape[1] - rank(matrix))
    if redundant:
        assert ldpc.from_file(path, transposed=False).k == 2
        with pytest.warns(UserWarning, match="only 2 of its 120 bits free; is it transposed"):
            ldpc.from_matrix(matrix.T)


def test_a_good_code_with_more_checks_than_bits_is_read_with_a_warning(tmp_path):
    (tmp_path / "a.alist").write_text(alist(np.vstack([HAMMING] * 3)))
    with pytest.warns(UserWarning, match="9 checks on 7 bits, of which 4 are free"):
        assert ldpc.from_alist(tmp_path / "a.alist").k == 4


def square(*shifts):
    return sum((np.roll(np.eye(5, dtype=int), shift, axis=1) for shift in shifts), np.zeros((5, 5), int))


SQUARES = np.block(
    [[square(1), square(), square(0, 3), square(0)], [square(4), square(2), square(0), square()]]
)


@pytest.mark.parametrize(
    "text",
    [
        "4 2 5\n\n1 -1 0+3 0\n4 2 0 -1\n\n1 1 1 1\n",
        "% rows first\n2, 4, 5\n[1, -, 0&3, 0;\n4, 2, 0, −1]",
        "\n".join(",".join(map(str, row)) for row in SQUARES),
        "\n".join(" ".join(f"{x:.7e}" for x in row) for row in SQUARES),
    ],
)
def test_a_table_of_shifts_and_a_matrix_written_out(tmp_path, text):
    (tmp_path / "code.txt").write_text(text, "utf-8")
    assert ldpc.from_file(tmp_path / "code.txt").ones.lists() == ldpc.from_matrix(SQUARES).ones.lists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("4 2 5\n1 -1 0 0\n4 2 5 -1", "line 3: the shift 5 is not below the side 5"),
        ("4 2 5\n1 -1 0 0\n4 2 0 -1\n0 1 1 1", "line 4: it punctures"),
        ("4 2 5\n1 -1 0 0", "ends before the shifts of row 2"),
        ("1 -1 0 0\n4 2 0 -1", "begin the file with a line of its columns"),
        ("4 2 9999999\n1 -1 0 0\n4 2 0 -1", "limit of 16,777,216 bits"),
        ("4000000000 2000000000\n3 6", "limit of 16,777,216 bits"),
        ("3 1 64\n1 3\n1 1 1\n3\n1 7\n1 9\n1 2\n1 7 2 9 3 2", "only binary codes"),
        ("3 1 64\n1 1 1\n3\n1 7 2 9 3 2", "only binary codes"),
        ("3 1\n1 3\n1 1 1\n3\n1 7\n1 9\n1 2\n1 7 2 9 3 2", "only binary codes"),
        ("MATLAB 5.0\0\0", "not text.*from_matrix"),
    ],
)
def test_a_code_that_cannot_be_read_is_refused_with_the_cause(tmp_path, text, cause):
    (tmp_path / "code.txt").write_text(text)
    with pytest.raises(ValueError, match=cause):
        ldpc.from_file(tmp_path / "code.txt")


@pytest.fixture
def code_file(tmp_path):
    (tmp_path / "own.alist").write_text(alist(gallager(1026).toarray()))
    return tmp_path / "own.alist"


def test_a_links_codewords_are_the_files_with_the_information_moved_first(code_file):
    own, design = ldpc.from_alist(code_file), CodeDesign(code_file=code_file, codewords_per_frame=2)
    assert own.information_positions[-1] >= own.k
    bits = np.random.default_rng(0).integers(0, 2, (2, own.k))
    parity = [np.delete(own.encode(row), own.information_positions) for row in bits]
    assert np.array_equal(design.code.encode(bits.ravel()), np.concatenate([*bits, *parity]))


def test_the_file_decides_the_rate_and_a_displaced_rate_is_warned_of(code_file):
    link = LinkDesign(code_file=code_file, code_rate="3/4")
    assert link.code_rate == link.model_copy(update={"order": 8}).code_rate == "515/1026"
    assert LinkDesign(**link.model_dump(exclude={"dispersion_ps_nm_km"})) == link
    with pytest.warns(SettingWarning, match="code_rate = 3/4 has no effect"):
        LdpcEncoder(link=link).check()
    assert not LinkDesign(code_file=code_file, code_rate="9/10").unused_code_settings
    assert LdpcEncoder(link=link).files_read() == LdpcDecoder(link=link).files_read() == [code_file]


def test_an_edited_file_gives_another_design(code_file):
    before = CodeDesign(code_file=code_file)
    assert before == CodeDesign(code_file=code_file)
    code_file.write_text(alist(gallager(1026, seed=1).toarray()))
    after = CodeDesign(code_file=code_file)
    assert before != after
    assert not np.array_equal(*(design.code.encode(np.arange(515) % 2) for design in (before, after)))


def test_a_link_refuses_a_missing_file_and_a_code_too_short_for_a_frame(tmp_path):
    path = tmp_path / "short.alist"
    with pytest.raises(FlowgraphError, match=r"code_file.*cannot read .*short\.alist"):
        lab.load("pes-m16", {"link.code_file": path})
    path.write_text(alist(HAMMING))
    with pytest.raises(FlowgraphError, match=r"carries 4 bits.*codewords_per_frame"):
        lab.load("pes-m16", {"link.code_file": path})
    assert LinkDesign(code_file=path, codewords_per_frame=1000).code.n == 7000
