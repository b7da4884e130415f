# %% [markdown]
# # What leads what in the US economy, and what does that prove?
#
# We take fifty years of quarterly figures from the raw file to a conclusion that we could defend. The
# call that finds the links is one line. The work is in preparing the series before it, and in
# doubting the links after it.

# %% tags=["parameters"]
lags = 2  # quarters to look back
method = "auto"  # or one of the paper's: logo, glasso, ridge
alpha = 0.05  # false discovery rate to aim for
n_resamples = 100
seed = 0

# %%
import textwrap
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import causal_core as cc
from causal_study import display, style
from causal_study.running import paths
from causal_study.running.parameters import as_meant

style.use()
warnings.simplefilter("ignore", cc.DataWarning)  # each result keeps its own, and we print those
settings = {"lags": as_meant(lags), "method": method, "alpha": as_meant(alpha)}

# %% [markdown]
# ## The raw table will not do
#
# The sample comes from the Federal Reserve Bank of St. Louis and the Bureau of Labor Statistics, by
# way of `statsmodels`. We first take its numbers as they are, to hear the objections.

# %%
levels = cc.read_table(paths.sample("us_macro"))
print(levels.attrs["summary"])
for text in cc.discover(levels, prepare="none", **settings).warnings:
    print(textwrap.fill(text, 100))

# %% [markdown]
# Output, prices and population all grow, and any one growing series predicts any other. The default method
# can mend that by itself, as [notebook 15](15_messy_series.ipynb) shows. Here we know what the columns mean, so
# we choose: quantities become growth rates, and the two rates become changes.
#
# Three columns go, for reasons that no check could know. `infl` is computed from `cpi`, and `realint`
# from `infl` and `tbilrate`: links among them would be arithmetic. `pop` moves too slowly to tell us
# anything about quarters.

# %%
quantities = {
    "realgdp": "output",
    "realcons": "consumption",
    "realinv": "investment",
    "realgovt": "government",
    "realdpi": "income",
    "cpi": "prices",
    "m1": "money",
}
rates = {"tbilrate": "interest", "unemp": "unemployment"}
changes = pd.concat([100 * np.log(levels[[*quantities]]), levels[[*rates]]], axis=1).diff()
changes = changes.rename(columns=quantities | rates).dropna()

fig, axes = plt.subplots(3, 3, figsize=(9, 5), sharex=True)
for ax, name in zip(axes.flat, changes, strict=True):
    ax.plot(changes.index.year + changes.index.month / 12, changes[name], lw=0.8, color="0.2")
    ax.set_title(name)
fig.supylabel("change in a quarter (per cent, or points)", fontsize=10)
print(changes.std().round(2).to_dict())
display.figure(fig, "example_changes")

# %% [markdown]
# The trends are gone. The series are still not alike throughout: interest rates swing most around
# 1980, and output is calmer in the second half. We shall come back to that.
#
# ## The network
#
# One choice remains. Output is, by accounting, largely the sum of consumption, investment and
# government spending in the same quarter. Given their present there is little left of it to predict,
# and conditioning on a shared consequence can itself create links. So we condition on the past only,
# as a forecaster must.

# %%
net = cc.discover(changes, conditioning="past", **settings)
net = net.bootstrap(n_resamples, seed=seed, workers=1)
print(net.summary(max_links=None))

# %%
display.figure(net.plot().figure, "example_network")

# %% [markdown]
# Grey lines are links within a quarter. Each coloured arrow reads: after the source rises, the target tends to rise (solid) or fall (dashed), beyond
# what the other series foretell. Here is the strongest, in words.

# %%
for link in net.links.head(1).itertuples():
    print(
        f"When the change in {link.source} is one standard deviation higher, the change in "
        f"{link.target}\n{link.lag} quarter(s) later is {abs(link.effect):.2f} standard deviations "
        f"{'higher' if link.effect > 0 else 'lower'}. Knowing the source removes "
        f"{-np.expm1(-2 * link.te):.0%} of\nthe variance that was still unexplained."
    )

# %% [markdown]
# ## Three doubts
#
# **Would unrelated series do as well?** We slide each series round in time by its own random amount.
# That keeps its memory and its outliers, and breaks its alignment with the others. Any link found
# now is false.

# %%
rng = np.random.default_rng(seed)
counts = []
for _ in range(20):
    shifts = rng.permutation(changes.shape[1]) * (len(changes) // changes.shape[1])
    slid = np.column_stack([np.roll(changes[c], s) for c, s in zip(changes, shifts, strict=True)])
    counts.append(len(cc.discover(slid, conditioning="past", **settings).links))
print(f"Links in the real table: {len(net.links)}")
print(
    f"Links in {len(counts)} misaligned tables: {np.mean(counts):.2f} on average, {max(counts)} at most"
)

# %% [markdown]
# The misaligned tables show how many links to expect from nothing. Judge the real count against them.
#
# **Do the links predict data that they were not found in?** We find links in the first half alone.
# For each, we fit two least-squares forecasts of the target on that half, from its own past with and
# without the source's, and compare their errors in the second half.


# %%
def squared_error(target, predictors, split):
    past = pd.concat([changes[predictors].shift(k + 1) for k in range(net.lags)], axis=1).dropna()
    X, y = np.c_[np.ones(len(past)), past], changes.loc[past.index, target].to_numpy()
    before = past.index < split
    weights = np.linalg.lstsq(X[before], y[before])[0]
    return np.mean((y - X @ weights)[~before] ** 2)


half = len(changes) // 2
split = changes.index[half]
early = cc.discover(changes[:half], conditioning="past", **settings).links
late = cc.discover(changes[half:], conditioning="past", **settings).adjacency
trial = early[["source", "target", "effect"]].assign(
    error_ratio=[
        squared_error(target, [target, source], split) / squared_error(target, [target], split)
        for source, target in zip(early.source, early.target, strict=True)
    ],
    found_again=[late.loc[pair] for pair in zip(early.source, early.target, strict=True)],
)
print(f"Links found before {split:%Y}: {len(trial)}")
print(f"Of these, improving the later forecasts: {(trial.error_ratio < 1).sum()}")
print(f"Of these, found again in the second half alone: {trial.found_again.sum()}")
display.table(trial, 2, index=False)

# %% [markdown]
# An error ratio below one is a link that kept its worth. A ratio above one may be a false link, or a
# true one that did not last: policy and banking changed a good deal over these decades, and one
# network for the whole period is an average over them.
#
# **Do the links depend on our choices?** We vary the lags, the conditioning and the method, and see
# which of our links each variant finds.

# %%
variants = {
    "1 lag": {"lags": 1},
    "4 lags": {"lags": 4},
    "given all": {"conditioning": "all"},
    "pairwise": {"conditioning": "none"},
    "least squares": {"method": "ridge", "gamma": 0},
}
agreement = net.links.set_index(["source", "target"])[["stability"]]
for name, change in variants.items():
    linked = cc.discover(changes, **settings | {"conditioning": "past"} | change).adjacency
    agreement[name] = ["yes" if linked.loc[pair] else "" for pair in agreement.index]
robust = agreement.index[(agreement[[*variants]] == "yes").sum(axis=1) >= len(variants) - 1]
print("Found by all variants, or all but one:", ", ".join(map(" -> ".join, robust)) or "none")
display.table(agreement.reset_index(), 2, index=False)

# %% [markdown]
# A link that passes here is worth reporting. The rest belong in a supplement, with the settings that produce them.
#
# ## A question about groups
#
# Theory is often about blocks of variables. Do the monetary series help to predict the real ones, or
# the reverse? One test for each direction needs no search over pairs, and adds up influences that are
# each too weak to be a link.

# %%
groups = {
    "monetary": ["interest", "money", "prices"],
    "real": ["output", "consumption", "investment", "unemployment"],
}
for source, target in [("monetary", "real"), ("real", "monetary")]:
    flow = net.transfer_entropy(groups[source], groups[target])
    kind = "an error rate" if flow.calibrated else "only a threshold"
    print(f"{source} -> {target}: {flow.te:.2f} nats, p = {flow.p_value:.0e} ({kind})")

# %% [markdown]
# The test assumes Gaussian noise of constant variance, which the first figure belies, so read these
# p-values as optimistic.
#
# ## What the links do not prove

# %%
for target in ("investment", "output", "income"):
    verdict = "a link" if net.adjacency.loc["consumption", target] else "no link"
    print(
        f"consumption -> {target}: {verdict}, evidence {net.evidence.loc['consumption', target]:.1f}"
    )

# %% [markdown]
# Suppose that consumption leads investment or output. One story is that firms see their sales rise,
# and build. Another is that households learn of good times ahead and spend at once, while factories
# take months to plan. In the second story the cause is the news, which is in no column, and making
# people spend would bring no good times. **Both stories give the same arrow**, and no amount of this
# data tells them apart.
#
# The same goes for signs. If prices rise after interest rates do, that may only show a central bank
# that saw inflation coming. And a missing arrow is no proof of independence: whatever happens within
# one quarter shows only as a same-time link.
#
# ## What we learned
#
# A defensible report names the transformations, the links that survive other settings, and how they
# fared in later years. The links are predictive, and not proof of a mechanism. They say where an
# experiment, or a better measurement, would be worth its cost.
#
# Next: [how the default method finds its links](11_default_method.ipynb).
