"""A file of points reads the same however it was saved, and a wrong one is refused with the reason."""

import numpy as np
import pytest
from scipy.io import savemat

from solitonflow.dsp.constellations import alphabet_of

SHAPED = alphabet_of("8qam").shaped(2.8)
X, P = 7.5 * SHAPED.points, SHAPED.probabilities
ORDER = [5, 0, 3, 7, 1, 2, 6, 4]


def rows(pattern):
    return "".join(pattern.format(n=n, i=X[n].real, q=X[n].imag, p=P[n]) + "\n" for n in range(8))


def shuffled(pattern):
    return "".join(rows(pattern).splitlines(True)[n] for n in ORDER)


def read(folder, name, content):
    path = folder / name
    if isinstance(content, str | bytes):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    elif path.suffix == ".mat":
        savemat(path, content)
    else:
        np.savez(path, **content) if isinstance(content, dict) else np.save(path, content)
    return alphabet_of(path)


@pytest.mark.parametrize(
    ("name", "content", "has_probabilities"),
    [
        ("a.npy", X, False),
        ("a.npy", X[:, None].astype(np.complex64), False),
        ("a.npy", np.array([X.real, X.imag]), False),
        ("a.npy", np.column_stack([X.real, X.imag, P]), True),
        ("a.npy", np.column_stack([X, P]), True),
        ("a.npz", {"points": X[ORDER], "pmf": P[ORDER], "labels": ORDER}, True),
        ("a.mat", {"anything": X, "M": 8}, False),
        ("a.mat", {"C": np.column_stack([X.real, X.imag]), "Px": P}, True),
        ("a.mat", {"s": {"X": X[ORDER], "bits": np.array(ORDER)[:, None] >> [2, 1, 0] & 1}}, False),
        ("a.csv", rows("{i},{q}"), False),
        ("a.csv", rows("{i}{q:+}i"), False),
        ("a.csv", rows(" ({i}{q:+}j)"), False),
        ("a.txt", "# my points\n" + rows("  {i:e}   {q:e} {p:.4f}"), True),
        ("a.csv", "\ufeffMy points\n\nQ;I;Probability\n" + rows("{q};{i};{p}").replace(".", ","), True),
        ("a.csv", (",real,imag\r\n" + rows("{n},{i},{q}\r")).encode("utf-16"), False),
        ("a.csv", "label,x,y,p\n" + shuffled("{n:03b},{i},{q},{p}"), True),
        ("a.csv", '"I","Q","Bits"\n' + shuffled("{i},{q},{n:b}"), False),
    ],
)
def test_it_reads_like_the_clean_one(tmp_path, name, content, has_probabilities):
    found = read(tmp_path, name, content)
    assert np.allclose(found.points / found.points[0], X / X[0], atol=1e-5)
    assert np.allclose(found.probabilities, P if has_probabilities else 1 / 8, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("a.npy", X[:6], "6 points.*power of two"),
        ("a.npy", X[[0, 1, 2, 1]], "points 1 and 3 .* are the same.*repeated"),
        ("a.npy", np.append(X[:7], np.nan), "point 7 .* not a finite number"),
        ("a.npz", {"points": X, "p": P[:4]}, "8 points, but 4 probabilities"),
        ("a.npz", {"points": X, "p": P / 2}, "add up to 0.5"),
        ("a.npz", {"points": X, "p": P - 0.1}, "negative"),
        ("a.npz", {"points": X, "labels": [0] * 8}, "each of 0 to 7 once"),
        ("a.npz", {"points": X, "snr": P}, "cannot tell what 'snr' is"),
        ("a.csv", rows("{n},{i},{q}"), "name the columns"),
        ("a.csv", "radius,angle\n" + rows("{i},{q}"), "cannot tell what radius, angle are"),
        ("a.csv", "", "no rows of numbers"),
        ("a.mat", b"MATLAB 5.0 and no more", "damaged"),
    ],
)
def test_it_is_refused_with_the_reason(tmp_path, name, content, reason):
    with pytest.raises(ValueError, match=f"{name}: .*{reason}"):
        read(tmp_path, name, content)


def test_an_unknown_name_gets_the_list(tmp_path):
    assert alphabet_of(tmp_path / "QAM-32").name == "32qam"
    with pytest.raises(ValueError, match=r"unknown constellation '33qam'.*32qam"):
        alphabet_of(tmp_path / "33qam")
