# %% [markdown]
# # 7. Does the shape of the process matter?
#
# The paper reports, without showing it, that its results hold for other numbers of variables, links
# and lags, and with hubs or isolated variables. It also mentions conditioning on the past alone, and
# the maximum spanning tree as a simpler graph for LoGo. We run each of these.
#
# We start from the reference process and change one thing at a time. With the parameters as they
# stand, the results come from a stored run, part of which is recomputed here. **Any other value
# computes everything afresh.**

# %% tags=["parameters"]
p = 100  # variables of the unchanged process
lags = 5  # and its lags
qs = [30, 100, 1000]  # rows of the lagged matrix
gamma = 0.1  # regularisation
alpha = 0.01  # level of the test of a link
n_processes = 20
seed = 0

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from causal_study import display, style
from causal_study.paper import summary, sweep
from causal_study.running import runner
from causal_study.running.parameters import as_list, as_meant

style.use()
qs, gamma, alpha = sorted(set(as_list(qs))), as_meant(gamma), as_meant(alpha)
METHODS = [*sweep.METHODS, "mst"]
LABEL = {method: style.METHODS[method].label for method in METHODS}

# %% [markdown]
# | changed | how |
# |---|---|
# | `p` | more or fewer variables, with as many links as variables |
# | `n_links` | sparser or denser |
# | `lags` | the process and the analysis both use this many |
# | `hubs` | this many variables are at one end of half of the links |
# | `isolated` | this many variables have no link, and the links crowd among the others |
#
# Each network is scored by $F_1 = 2\,\mathrm{TP} / (2\,\mathrm{TP} + \mathrm{FP} + \mathrm{FN})$: 1 for
# the true network, 0 if no true link is found.

# %%
experiment = sweep.robustness(
    p=p, lags=lags, qs=qs, gamma=gamma, alpha=alpha, n_processes=n_processes, seed=seed
)
counts = runner.results(experiment)
cells = summary.summarise(counts, by=["changed", "level", "method", "network", "q"])
print(runner.verify(experiment, number=0, q=qs[0], changed=["nothing", "n_links", "hubs"]))
print(f"Scored networks: {len(counts)}. From fits that did not converge: {sum(~counts.converged)}.")

# %% [markdown]
# ## Size, density, lags, hubs and isolated variables
#
# Each column changes one thing, and the grey line marks the unchanged process. Bars are standard
# errors.

# %%
UNCHANGED = {"p": p, "n_links": p, "lags": lags, "hubs": 0, "isolated": 0}
conditional = cells[cells.network == "conditional"]
fig, axes = plt.subplots(
    len(qs), 5, figsize=(10, 0.9 + 2 * len(qs)), sharex="col", sharey=True, squeeze=False
)
for column, (changed, usual) in zip(axes.T, UNCHANGED.items(), strict=True):
    rows = conditional[conditional.changed.isin([changed, "nothing"])]
    rows = rows.assign(level=rows.level.where(rows.changed == changed, usual)).sort_values("level")
    levels = list(rows.level.unique())
    for ax, q in zip(column, qs, strict=True):
        for method in METHODS:
            line = rows[(rows.method == method) & (rows.q == q)]
            ax.errorbar(line.level.map(levels.index), line.f1, line.f1_se, **style.line(method))
        ax.axvline(levels.index(usual), color="0.85", zorder=0)
    column[-1].set(xticks=range(len(levels)), xticklabels=levels, xlabel=changed, xmargin=0.12)
for ax, q in zip(axes[:, 0], qs, strict=True):
    ax.set(ylabel=f"$F_1$ at $q$ = {q}", ylim=(-0.05, 1))
fig.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
fig.suptitle(
    f"Conditional transfer entropy, {n_processes} processes for each point. "
    f"Fits left out for not converging: {conditional.n_failed.sum()}",
    size=10,
)
display.figure(fig, "robustness_shapes")

# %%
CASES = pd.MultiIndex.from_frame(counts[["changed", "level"]].drop_duplicates())


f1 = conditional.pivot(index=["changed", "level"], columns=["q", "method"], values="f1")
f1 = f1.reindex(index=CASES, columns=pd.MultiIndex.from_product([qs, METHODS], names=["q", None]))
display.table(f1.rename(columns=LABEL), 2)

# %%
for q in qs:
    ranks = f1[q][list(sweep.METHODS)]
    leader = (
        ranks.idxmax(axis=1).where(ranks.max(axis=1) > 0).map(LABEL).fillna("none finds a link")
    )
    wins = ", ".join(
        f"{name} {count}" for name, count in leader.value_counts().sort_index().items()
    )
    print(f"q = {q}: the best of the paper's three methods in the {len(leader)} cases: {wins}")

# %% [markdown]
# The *order* of the methods is robust: on short series LoGo leads the paper's three throughout. The
# *level* is not. More links, more lags and a large hub all lower every method's score. A hub's
# many children are near copies of one another, and are hard to tell from the hub itself.
# Isolating variables does harm for the reason that more links do: it crowds the same links among
# fewer variables. The number of variables matters little to LoGo, whose blocks are always of size
# four, and much to ridge, which must estimate everything at once.
#
# ## What to condition on
#
# The paper conditions on the past *and present* of all other variables. Granger's definition takes
# their past alone. The two differ when variables are related within one time step (notebook 4).
# This process has no such relation, so any difference comes from the estimate.

# %%
NETWORKS = {"conditional": "past and present", "past": "past only", "unconditional": "nothing"}
fig, axes = plt.subplots(1, 3, figsize=(9.5, 3.6), sharey=True)
densest = cells[cells.changed == "n_links"].level.max()
for ax, method in zip(axes, sweep.METHODS, strict=True):
    for network, dashes in zip(NETWORKS, ["-", "--", ":"], strict=True):
        rows = cells[(cells.method == method) & (cells.network == network)]
        usual, dense = (
            rows.query("changed == 'nothing'"),
            rows.query("changed == 'n_links' and level == @densest"),
        )
        ax.plot(usual.q, usual.f1, ls=dashes, **style.line(method) | {"label": "_"})
        ax.plot(dense.q, dense.f1, ls=dashes, color="0.6")
        ax.plot([], [], "k", ls=dashes, label=f"given {NETWORKS[network]}")
    ax.plot([], [], color="0.6", lw=5, label=f"grey: with {densest} links")
    ax.set(xscale="log", xlabel="length $q$", title=LABEL[method])
axes[0].set_ylabel("$F_1$")
fig.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
display.figure(fig, "robustness_conditioning")

# %%
two = cells.query("changed == 'nothing' or (changed == 'n_links' and level == @densest)")
two = two.assign(
    links=np.where(two.changed == "nothing", p, densest), given=two.network.map(NETWORKS)
)
two = two.pivot(index=["method", "given"], columns=["links", "q"], values="f1").sort_index(axis=1)
display.table(two.loc[list(sweep.METHODS)].rename(index=LABEL), 2)

# %% [markdown]
# The solid and the dashed lines all but coincide, so the present of the others can be left out.
# Giving nothing is another matter: it is better on short series and worse on long ones, in the
# dense network as in the sparse.
#
# ## A tree in place of the TMFG
#
# The maximum spanning tree keeps $N - 1$ edges, a third of the TMFG's $3N - 6$. Both graphs see the
# same series, so we compare them process by process. The table gives the tree's $F_1$ less the
# TMFG's.

# %%
rates = summary.with_rates(counts).query("network == 'conditional'")
paired = rates.pivot(index=["changed", "level", "q", "number"], columns="method", values="f1")
gain = (paired.mst - paired.logo).groupby(["changed", "level", "q"]).agg(["mean", "sem"])
gain = gain.rename(columns={"mean": "difference", "sem": "standard error"})
display.table(gain.unstack("q").swaplevel(axis=1).sort_index(axis=1).reindex(CASES))

# %% [markdown]
# At this setting the tree is usually the better graph. A process with one link for each variable
# is nearly a tree itself, so most of the TMFG's further edges join variables that are related
# only indirectly, and they probably thin out the evidence for the true link. That is a fact about this
# process, and no rule for data with a richer structure.
#
# ## What we learned
#
# - LoGo's lead on short series survives the changes of size, density and lags.
# - How much is found does depend on the shape, above all on density and on hubs.
# - Conditioning on the past alone is as good as the paper's choice, and a tree is at least as
#   good as the TMFG in most cases here.
#
# [Notebook 8](08_claims.ipynb) sets these results against the paper's claims, one by one.
