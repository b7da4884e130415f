# %% [markdown]
# # What network is in your data?
#
# This notebook is a report on one file. It says how the file was read, what may mislead, which links
# pass the test, how large they are and whether they hold up. Then it saves the results. Point it at your own table with
# either of these commands:
#
# ```sh
# causal-core reproduce --notebooks 09 -p data_path my_table.csv --out report
# papermill notebooks/09_your_data.ipynb report.ipynb -p data_path my_table.csv
# ```
#
# The first saves the results in `report/your_network`. The second saves them in a new folder,
# `your_network`, inside the folder where you run it. The last code cell prints the place.
#
# The table needs one row for each time point and one column for each variable. Columns of dates,
# times, subjects and trials are recognised. (A *trial* is one of several separate recordings of the same
# variables.) Unless you name a file, the report is on a sample from the nitime package (Rokem et al., 2009):
# one scan of a resting brain by functional magnetic resonance imaging (fMRI), with a column for each region.
# `L` and `R` in a name mean left and right. `WM`, `Vent` and `Brain` are not regions, but the signals of the white
# matter, the ventricles and the whole brain.
#
# The default method is explained in [notebook 11](11_default_method.ipynb). Ridge, Glasso and LoGo, the three
# methods of Aste and Di Matteo (2017), are explained in [notebook 3](03_estimators.ipynb). The page on
# [notation and terms](../docs/notation.md) defines the words used here.
#
# Most parameters are [arguments of `cc.discover`](../docs/reference.md). So if a message advises
# `transform='difference'`, add `-p transform difference` to the command. `None` leaves the choice to the package.

# %% tags=["parameters"]
data_path = "fmri_regions"  # a table in any format that cc.read_table takes, or a sample's name
out_folder = ""  # where to save; "The saved results" below says what happens by default
lags = "auto"  # how many rows to look back
method = "auto"  # or nonlinear, or one of the paper's: logo, glasso, ridge
gamma = 0.1  # regularisation, for the paper's methods
graph = "tmfg"  # for logo; or mst, mfcf, tmfg-likelihood
conditioning = "all"  # or past, none; notebook 0 explains the choice
alpha = 0.05  # level of the tests
correction = "fdr"  # for testing many pairs: fdr (false discovery rate), bonferroni or none
prepare = None  # auto or none; by default auto, but none for the paper's methods
transform = []  # log, sqrt, rank, difference, log-difference, detrend, deseasonalize, center(-time)
period = None  # rows in a season
interpolate = False  # fill short gaps
sources = []  # the only variables that may drive others; by default all
forbidden = []  # links that are ruled out, written [[source, target], ...]
inputs = []  # known drivers, such as a treatment: never targets, and never prepared
n_resamples = 30  # for stability; 0 skips it, and a few hundred suit a publication
n_surrogates = 8  # for the check; 0 skips it
workers = 1  # processes for the resamples and the check
seed = 0  # of both
time = None  # the column of times; false takes the rows as they stand
trial = None  # the column that labels trials, where lagging stops
subject = None  # the column that says whose level a row shares, such as the person
pool = None  # false if the labels hold different series, and are no trials
columns = []  # the variables to keep; by default all
transpose = False  # true if the variables are in rows
missing = []  # further codes of a missing value
header = None  # whether the first row holds names
separator = None  # between the cells of a text file
decimal = None  # a point or a comma
dayfirst = None  # whether 01/02/2024 is in February
encoding = None  # of a text file, such as cp1250
sheet = None  # of a workbook

# %%
import itertools
import os
import textwrap
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import causal_core as cc
from causal_study import display, style
from causal_study.running import paths
from causal_study.running.parameters import as_list, as_meant

style.use()
warnings.simplefilter("ignore", cc.DataWarning)  # the result keeps them, and we print them below

# %% [markdown]
# ## What was read
#
# Check this first. If a label, such as a subject's number, is taken for a variable, or a variable for a
# label, then everything that follows is wrong.

# %%
file = Path(str(data_path)).expanduser()
is_sample = not file.exists() and file.name == file.stem == data_path
if is_sample:
    file = paths.sample(data_path)

table = cc.read_table(
    file,
    time=as_meant(time),
    trial=as_meant(trial),
    subject=as_meant(subject),
    inputs=as_list(inputs),
    pool=as_meant(pool),
    columns=as_list(columns),
    transpose=as_meant(transpose),
    missing=as_list(missing),
    header=as_meant(header),
    separator=separator,
    decimal=decimal,
    dayfirst=as_meant(dayfirst),
    encoding=encoding,
    sheet=None if sheet is None else str(sheet),
)
print(f"{file.name}: {table.attrs['summary']}")
display.table(table.iloc[:4, :8], 2)

# %% [markdown]
# Those are the first rows of the first columns. The next table counts the columns of the file by the
# role that they were given, such as variable, time or trial, and says why. If a role is wrong, set it with the
# parameters `time`, `trial`, `subject` and `columns`.

# %%
roles = pd.DataFrame(table.attrs["roles"], index=["role", "reason"]).T.reset_index(names="name")
by_role = roles.groupby(["role", "reason"], sort=False)["name"]
counted = by_role.agg(**{"number of columns": "size", "the first of them": "first"})
display.table(counted.reset_index(), index=False)

# %% [markdown]
# The next figure shows the variables (up to forty), each scaled to a mean of zero and a standard deviation of one.

# %%
shown = table.iloc[:, :40].replace([np.inf, -np.inf], np.nan)
shown = shown / shown.abs().max()
standard = (shown - shown.mean()) / shown.std()

fig, ax = plt.subplots(figsize=(9, 1.2 + 0.15 * shown.shape[1]))
image = ax.imshow(standard.T, aspect="auto", cmap="RdBu_r", vmin=-3, vmax=3, interpolation="none")
ax.set_yticks(range(shown.shape[1]), shown.columns, fontsize=8, parse_math=False)
ax.set(xlabel="row, in order of trial and time", facecolor="0.6")
fig.colorbar(image, label="standard deviations from the mean")
print(f"Missing cells: {table.isna().to_numpy().sum()} of {table.size}.")
display.figure(fig, "your_data_series")

# %% [markdown]
# Each row of the figure is a variable, and time runs to the right. Red is above the mean, blue is below,
# and grey is missing. A row that slowly changes colour has a trend, and one that changes abruptly has a
# shift in level. A single dark cell is a spike, or outlier. A vertical stripe is an event that many variables share.
#
# ## What may mislead
#
# Two unrelated series that both drift will seem to predict each other (Granger and Newbold, 1974). So the
# default method first *prepares* the series: it removes trends, shifts, seasons and spikes where it finds
# them. Columns that carry no information of their own, such as constants and copies, are left out. The
# notes below say what was done, with the number of series in brackets, and the warnings name problems that remain.
# A *hidden factor* in a note is an unmeasured cause that many series share, and their *noise* is the part that
# the past does not predict. [Notebook 15](15_messy_series.ipynb) explains the preparation.

# %%
net = cc.discover(
    table,
    lags=as_meant(lags),
    method=method,
    gamma=as_meant(gamma),
    graph=graph,
    conditioning=conditioning,
    alpha=as_meant(alpha),
    correction=correction,
    sources=as_list(sources) or None,
    forbidden=as_list(forbidden),
    subject=as_meant(subject),
    inputs=as_list(inputs),
    prepare=prepare,
    transform=transform if isinstance(transform, dict) else as_list(transform),
    period=as_meant(period),
    interpolate=as_meant(interpolate),
)
for text in net.notes[1:] + ([f"WARNING: {text}" for text in net.warnings] or ["No warnings."]):
    print(textwrap.fill(text, 100, subsequent_indent="  "))

# %% [markdown]
# The next table lists the series that the preparation changed, with the reason. It stops at twenty-five,
# and the saved `preparation.csv` has them all. Compare it with what you saw in the figure.

# %%
changed = net.preparation.loc[net.preparation["done"] != "nothing", ["done", "why"]]
display.table(changed.head(25))

# %% [markdown]
# ## The links
#
# A link says that the past of one variable, the *source*, improves the prediction of another, the *target*
# (Granger, 1969). By default, the threshold follows Benjamini and Hochberg (1995). It is meant to keep the false
# discovery rate, the expected share of false links among those reported, below `alpha`. The columns are these:
#
# | column | meaning |
# |---|---|
# | `lag` | the delay, in rows, at which the source's influence is strongest |
# | `effect` | the standardised regression coefficient at that lag: the change in the target, in standard deviations, after a rise of one standard deviation in the source, with the other predictors held fixed |
# | `te` | the transfer entropy (Schreiber, 2000), in nats: knowing the source multiplies the variance of the target's prediction error by $e^{-2\,\mathrm{te}}$ |
# | `p_value` | the probability of evidence this strong if there were no link, before the correction for testing many pairs; for the paper's three methods it serves as a score, and is not a true probability |
# | `stability` | the share of bootstrap resamples in which the link is found again |
# | `shape`, `moderator` | only for the nonlinear method: whether the dependence is linear, curved, or a product of the source and a second variable, the moderator |
#
# A *bootstrap resample* is a new table, put together from randomly drawn blocks of consecutive rows
# (Politis and Romano, 1992). The whole search is repeated on each resample.

# %%
if n_resamples:
    net = net.bootstrap(n_resamples, seed=seed, workers=workers)
found = f"Links: {len(net.links)}" if len(net.links) else "No links found: no pair passed the test"
print(f"{found}. Variables: {len(net.variables)}. Usable rows: {net.n_obs}. Lags: {net.lags}.")
strongest = net.links.head(25)
display.table(strongest.assign(p_value=strongest.p_value.map("{:.0e}".format)), 2, index=False)

# %% [markdown]
# The best supported links come first. The table stops at twenty-five, and `links.csv` has them all.
#
# A resample contains about two thirds of the distinct rows. So low stability means that a link depends on
# a few stretches of the series, or is so weak that it needs all the rows to pass the test. High stability does
# not make a link true, because a coincidence in the data is resampled with everything else. In the fMRI sample,
# most links are found in fewer than half of the resamples, so few of them should be relied on singly.
#
# A **lead** is a pair that would be a link given the past alone, but that what happens within one step can explain. The last
# column names the likeliest explanation. A lead still helps to forecast.

# %%
leads = net.leads
print(f"Leads: {len(leads)}.")
display.table(leads.head(10).drop(columns="p_value"), 2, index=False)

# %% [markdown]
# An influence that takes less than one time step shows as a **same-time link**. Its `correlation` is a
# partial correlation: that between the prediction errors of `a` and `b`, given those of the other series.
# Such a link usually has no known direction. Where `directed` is true, the pattern of the lagged links
# suggests that `a` acts on `b`, which on real systems is no better than a guess. In the fMRI sample, many of the strongest join the left and right sides of one region.

# %%
print(f"Same-time links: {len(net.same_time)}.")
closest = net.same_time.head(25)
display.table(closest.assign(p_value=closest.p_value.map("{:.0e}".format)), 2, index=False)

# %%
display.figure(net.plot().figure, "your_data_network")

# %% [markdown]
# Arrows run from source to target. A wider arrow has a larger transfer entropy, and a dashed one has a negative
# effect. Grey lines are same-time links. Look for *hubs*, the variables from which many arrows start. The next cell lists the five variables with
# the most outgoing links, and draws the transfer entropies as a heat map.

# %%
degrees = pd.DataFrame({"links out": net.adjacency.sum(axis=1), "links in": net.adjacency.sum()})
print(degrees.rename_axis(None).nlargest(5, "links out"))

# %%
display.figure(net.heatmap().figure, "your_data_heatmap")

# %% [markdown]
# The heat map also shows the pairs that failed the test, and dots mark those that passed. A dark row is a
# source that helps to predict many variables. A dark column is a target that many variables help to predict.
# A dark cell can lack a dot, because the test uses the p-value and not the transfer entropy itself.
#
# ## The size of the effects
#
# `net.fit()` regresses each target on its own past and on its links. An `estimate` is the change in the target that follows a rise
# of one unit in the source, `se` is its standard error, and `low` to `high` is its 95% confidence interval.
# [Notebook 10](10_worked_example.ipynb) goes on to responses, spillovers and a comparison of groups.

# %%
fit = net.fit()
print(*(textwrap.fill(note, 100, subsequent_indent="  ") for note in fit.notes), sep="\n")
of_links = net.links[["source", "target", "lag"]].head(25).merge(fit.coefficients)
display.table(of_links, 3, index=False)

# %% [markdown]
# ## The check
#
# The error rate rests on assumptions that your table may break, so `net.check()` tests the links on the table itself. It counts the
# links that the same search finds once the series are shuffled so that none can drive another. It asks whether the links
# of one half of the rows hold in the other half. And it measures how much of the squared error those of the first half remove from a
# forecast of the second. The last line is its verdict.

# %%
print(net.check(n_surrogates, seed=seed, workers=workers) if n_surrogates else "Not checked.")

# %% [markdown]
# ## The saved results
#
# | how the notebook is run | where the results go | on a second run |
# |---|---|---|
# | with `out_folder` set | that folder | they are replaced |
# | by `causal-core reproduce` | `your_network`, inside its `--out` folder | they are replaced |
# | otherwise, on your own file | `your_network`, inside the current folder | they are kept, and the new ones go to `your_network_2`, and so on |
# | otherwise, on a sample | `sample_network`, inside the current folder | they are replaced |
#
# The current folder is the one where you ran papermill or, in JupyterLab, the one that holds this
# notebook. A file that you added or edited is never overwritten: if one is in the way, saving stops with a message.


# %%
def results_folder():
    if str(out_folder):
        return Path(str(out_folder))
    if os.environ.get(paths.OUTPUT_VARIABLE):  # set by causal-core reproduce
        return paths.output() / "your_network"
    if is_sample:
        return Path("sample_network")
    for number in itertools.count(1):
        folder = Path("your_network" if number == 1 else f"your_network_{number}")
        try:
            folder.mkdir()  # claims the name, even if another report is running beside this one
        except FileExistsError:
            continue
        return folder


folder = net.save(results_folder())
assert cc.load(folder).links.equals(net.links)
print(f"Saved in {folder}" + (":" if folder.is_absolute() else ", inside the current folder:"))
print(*sorted(f"  {path.name}" for path in folder.iterdir()), sep="\n")

# %% [markdown]
# Start with `summary.txt` and `links.csv`. `network.graphml` opens in the network viewers Cytoscape and Gephi, and
# `cc.load(folder)` gives the network back in Python. Files such as `te.csv` are matrices, with a row for each
# source and a column for each target. A very large network has `pairs.csv` instead, which lists its strongest pairs.
# `series.npy` is your data as it was analysed, and `rows.npz` holds its times and subjects: delete both before you share the folder, if the data is
# not yours to share.
#
# ## What can be claimed
#
# Each link is a statement about prediction, among the variables in this table and at this rate of
# sampling. A *confounder*, an unmeasured cause that reaches two variables with different delays, makes a link between
# them. In fMRI, which measures blood oxygen and not the nerve cells themselves, so does a blood supply that responds
# faster in one region than in another. An influence that is far from linear may be missed, unless `method` is
# `nonlinear`. Report the links as predictive, together with the settings and the warnings above.
#
# Next, [a worked example](10_worked_example.ipynb) takes one sample from the raw file to a conclusion.

# %% [markdown]
# ## References
#
# - Aste, T. and Di Matteo, T. (2017). Sparse causality network retrieval from short time series. *Complexity* 2017, 4518429. [doi:10.1155/2017/4518429](https://doi.org/10.1155/2017/4518429).
# - Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a practical and powerful approach to multiple testing. *Journal of the Royal Statistical Society, Series B* 57(1), 289–300. [doi:10.1111/j.2517-6161.1995.tb02031.x](https://doi.org/10.1111/j.2517-6161.1995.tb02031.x).
# - Granger, C. W. J. (1969). Investigating causal relations by econometric models and cross-spectral methods. *Econometrica* 37(3), 424–438. [doi:10.2307/1912791](https://doi.org/10.2307/1912791).
# - Granger, C. W. J. and Newbold, P. (1974). Spurious regressions in econometrics. *Journal of Econometrics* 2(2), 111–120. [doi:10.1016/0304-4076(74)90034-7](https://doi.org/10.1016/0304-4076%2874%2990034-7).
# - Politis, D. N. and Romano, J. P. (1992). A circular block-resampling procedure for stationary data. In *Exploring the Limits of Bootstrap*, Wiley, 263–270.
# - Rokem, A., Trumpis, M. and Perez, F. (2009). Nitime: time-series analysis for neuroimaging data. In *Proceedings of the 8th Python in Science Conference*, 68–75.
# - Schreiber, T. (2000). Measuring information transfer. *Physical Review Letters* 85(2), 461–464. [doi:10.1103/PhysRevLett.85.461](https://doi.org/10.1103/PhysRevLett.85.461).
