# %% [markdown]
# # 12. Is it better than what you would have used instead?
#
# A researcher with a table of series has other tools at hand. We give three of them the same series
# as ours, and put every method's p-values through the same correction, a false discovery rate of 5%.
#
# | peer | how it is run |
# |---|---|
# | **PCMCI**, from tigramite (Runge and others) | Partial correlations, lags from 1, `pc_alpha=0.01`. |
# | **VAR Granger**, from statsmodels | The $F$-test in a full autoregression, which needs more rows than coefficients. |
# | **Lasso**, from scikit-learn | Five-fold `LassoCV` for each target, then $t$-tests of the terms that it keeps. |
#
# Where a peer tests each lag, the pair gets the p-value of the best of that many lags, as ours does.
# The peers are an optional extra (`pip install ".[peers]"`), so their scores are stored. With
# another seed they run afresh if they are installed, and are left out if not.

# %% tags=["parameters"]
benchmark_folder = ""  # holds dream3/, dream4/ and finance/; if empty, stored scores are shown
seed = 2026

# %%
import matplotlib.pyplot as plt
import pandas as pd

from causal_study import display, style
from causal_study.benchmarks import comparison, outside
from causal_study.running import paths, runner, store

style.use()
ORDER = ["auto", "pcmci", "var", "lasso", "logo", "glasso", "ridge"]


def by_method(values):
    table = values.unstack("method")
    return table[[method for method in ORDER if method in table]].rename(columns=style.label)


stored = store.read_about(paths.results() / "narrow_peers.npz")
for package in ("tigramite", "statsmodels", "scikit-learn"):
    print("Stored with", package, stored["versions"][package])
for peer, settings in stored["settings"]["peer_settings"].items():
    print(peer, settings)

# %% [markdown]
# ## Many variables, few rows
#
# First the paper's setting: the reference process with 100 variables and 5 lags. A full VAR cannot run
# here. PCMCI takes minutes for each fit, so there are few processes; but every method sees the same
# ones, and each holds 100 links.

# %%
ours, theirs = comparison.wide(seed=seed)
print(runner.verify(ours, number=0, q=30, ignore=["seconds"]))
rows = comparison.side_by_side(ours, theirs)
wide = comparison.summary(rows).loc["reference"]
print(f"{rows['number'].nunique()} processes.")

fig, axes = plt.subplots(1, 3, figsize=(10, 3.3))
labels = {"f1": "F1", "fdp": "false discovery rate", "average_precision": "average precision"}
for ax, (measure, label) in zip(axes, labels.items(), strict=True):
    for method in [m for m in ("auto", "pcmci", "lasso", "logo") if m in set(rows["method"])]:
        ax.plot(wide[measure].xs(method, level="method"), **style.line(method))
    ax.set(xscale="log", xlabel="rows, q", ylabel=label, ylim=(-0.02, 1))
    ax.set_xticks(wide.index.levels[0], wide.index.levels[0])
    ax.minorticks_off()
axes[1].axhline(0.05, color="grey", linestyle=":")
axes[2].legend()
display.figure(fig, "peers_wide")

# %%
display.table(pd.concat({label: by_method(wide[name]) for name, label in labels.items()}), 2)

# %% [markdown]
# Read the first two panels together: an F1 is worth little if the false discovery rate beside it is
# far above the dotted 5%. The lasso's tests use the same rows that chose its terms, which flatters
# them. The correction is hard on the paper's methods, whose p-values are cautious; notebook 11 gives
# them their own rule. Average precision needs no threshold, and judges the ranking alone.
#
# ## Small enough for everyone
#
# With 15 variables and 3 lags, the VAR can run at the greater length. This is the peers' home ground.

# %%
ours, theirs = comparison.narrow(seed=seed)
print(runner.verify(ours, number=0, q=30, ignore=["seconds"]))
rows = comparison.side_by_side(ours, theirs)
narrow = comparison.summary(rows)
linked = narrow.dropna(subset="average_precision")
print(f"{rows['number'].nunique()} processes for each row.")
for measure in ("f1", "average_precision"):
    for (name, q), row in by_method(linked[measure]).iterrows():
        if (gap := row.max() - row["Default"]) > 0.005:
            print(f"{row.idxmax()} leads in {labels[measure]} by {gap:.2f}: {name}, q = {q}.")
display.table(pd.concat({label: by_method(linked[name]) for name, label in labels.items()}), 2)

# %% [markdown]
# And on series with no links at all, the share of runs that report one:

# %%
display.table(by_method(narrow.drop(linked.index)["any_link"]), 2)

# %% [markdown]
# With so few runs a share is rough. [Notebook 11](11_default_method.ipynb) measures ours closely.
#
# ## Other people's benchmarks
#
# Our own simulations share our assumptions. These do not.
#
# - **DREAM3** (Prill, Marbach and others, 2010) and **DREAM4** (Marbach, Schaffter and the organisers):
#   simulated networks of 100 genes with nonlinear kinetics and measurement noise, in 46 or 10 short
#   trials. We use 2 lags.
# - **Finance** (S. Kleinberg, *Causality, Probability, and Time*, 2013): 25 simulated portfolios under
#   three hidden market factors. We use 3 lags, and eight windows of each length.
#
# The files are not ours to ship. Give their folder as `benchmark_folder` to score them afresh, along
# with any other networks of these families in it; `docs/long-runs.md` has the layout.
#
# **These scores are not a blind test.** We looked at them while designing the default method: the
# weights for a source's record, the discount for cancelling terms and the second reading of a factor
# all answer something seen here.

# %%
if benchmark_folder:
    runnable = [each for each in outside.experiments(benchmark_folder) if not each.missing()]
    rows = pd.concat([runner.afresh(each) for each in runnable])
else:
    files = [paths.results() / f"{name}.npz" for name in ("outside", "outside_peers")]
    rows = pd.concat([store.read(file)[0] for file in files])

genes = by_method(
    rows.query("family != 'finance'").groupby(["family", "network", "method"])["auroc"].mean()
)
wanted = {"ecoli1": 0.76, "yeast2": 0.61, "1": 0.75, "2": 0.69}
navar = {"ecoli1": 0.715, "yeast2": 0.601}  # the better NAVAR in Table 2 of Bussmann and others
networks = genes.index.get_level_values("network")
print("AUROC:")
display.table(
    genes.assign(**{"NAVAR (published)": networks.map(navar), "target": networks.map(wanted)})
)

# %% [markdown]
# An AUROC of 0.5 is chance. These networks are hard for every method, and a good ranking is not a
# clean list. Here is how many of the links that pass at 5% are in the true network.

# %%
passed = rows.query("family != 'finance'").groupby(["family", "network", "method"])
counts = passed[["true", "links"]].sum().astype(str)
display.table(by_method(counts["true"] + " of " + counts["links"]))

# %% [markdown]
# Far more than 5% are not. The genes are sampled slowly and measured with noise, so indirect influences really do
# help to predict, and no error rate for *direct* links survives that.
# [Notebook 13](13_failures.ipynb) takes these faults one at a time.
#
# On the portfolios, the target is an average precision no more than 0.02 below that of ridge, which
# does well here because it conditions on the present of all the others.

# %%
finance = rows.query("family == 'finance'").groupby(["network", "rows", "method"])
markets = by_method(finance["average_precision"].mean().dropna())
lead = markets["Default"] - markets["Ridge"] if len(markets) else None
display.table(markets.assign(**{"lead over ridge": lead}))

# %% [markdown]
# LoGo spends its edges on the correlations that the factors create, and has few left for links.
#
# Here are the links that pass, summed over the windows. One file has no links at all. In the others a
# link carries only its source's *own* shock, so a grandparent helps to predict a grandchild by undoing
# the parent's inherited part. Such pairs rank low, but with enough rows they pass. On a
# whole file of 4,000 days most links that pass are of such hidden origin, so trust the ranking there.

# %%
counts = finance[["true", "links"]].sum().astype(str)
display.table(by_method(counts["true"] + " of " + counts["links"]))

# %% [markdown]
# ## What we learned
#
# - With many variables and few rows, the default finds more links than the peers, and in the stored
#   run it alone keeps near the error rate asked for.
# - With few variables and many rows the methods come close. Where links are weak and rows few, a
#   peer can have the higher F1, at the price of many false links.
# - Under a hidden factor, the default ranks as well as ridge and passes more links, some of them false.
# - On realistic gene data the ranking is useful, but many of the links that pass are not true ones.
#
# Next: [where all of these methods fail](13_failures.ipynb).
