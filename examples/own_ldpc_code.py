# %% [markdown]
# # How well does my own LDPC code work, alone and in a link?
#
# An LDPC code is given by its parity-check matrix H. Each row is a check, and names the bits whose sum must
# be even. We draw such a matrix, measure its code in Gaussian noise, and then send solitons with it.

# %%
from pathlib import Path

import numpy as np

from solitonflow import lab
from solitonflow.dsp import ldpc

rng = np.random.default_rng(0)
k, checks = 4200, 840

# Each information bit is in four checks. The parity bits form a staircase, as in DVB-S2.
information = np.zeros((checks, k), np.uint8)
for column in information.T:
    column[rng.choice(checks, 4, replace=False)] = 1
staircase = np.eye(checks, dtype=np.uint8) + np.eye(checks, k=-1, dtype=np.uint8)
matrix = np.hstack([information, staircase])

own = ldpc.from_matrix(matrix)
print(own, "has rate", own.rate)

# %% [markdown]
# ## Alone
#
# Each bit is sent as +1 or −1, with Gaussian noise. Eb/N0 is the energy of an information bit over the
# noise's density. The decoder takes log-likelihood ratios (LLRs), ln(P0/P1). The standard's code of the same
# rate is almost 13 times as long, so it needs less energy.


# %%
def wrong_frames(code, eb_n0_db, frames):
    variance = code.n / code.k / 2 / 10 ** (eb_n0_db / 10)
    wrong = 0
    for bits in rng.integers(0, 2, (frames, code.k)):
        received = rng.normal(1 - 2.0 * code.encode(bits), variance**0.5)
        wrong += not np.array_equal(code.decode(2 / variance * received).bits, bits)
    return wrong


for eb_n0_db in (2.75, 3.0, 3.25, 3.5):
    ours, standard = (wrong_frames(code, eb_n0_db, 40) for code in (own, ldpc.dvbs2("5/6")))
    print(f"Eb/N0 {eb_n0_db:.2f} dB: {ours} of 40 frames are wrong, and {standard} with DVB-S2")

# %% [markdown]
# ## In a link
#
# A link takes its code from an alist file, the format in which most codes are published. After the sizes and
# weights, it lists the rows of each column and then the columns of each row, counting from 1.

# %%
sides = [[np.flatnonzero(line) + 1 for line in side] for side in (matrix.T, matrix)]
weights = [[len(line) for line in side] for side in sides]
lines = [matrix.shape[::-1], map(max, weights), *weights, *sides[0], *sides[1]]
Path("own.alist").write_text("".join(" ".join(map(str, line)) + "\n" for line in lines))

summary = lab.load("pes-m16", {"link.code_file": "own.alist"}).run(frames=50, in_process=True).summary
print(f"BER before decoding {summary['pre_fec_ber']:.1e}, and after it {summary['post_fec_ber']:.1e}")
print(f"{summary['frame_errors']} of {summary['frames']} frames are wrong")
print(f"The link carries {summary['net_bit_rate'] / 1e9:.2f} Gbit/s of payload")
