namespace GpuSurv.Cli;

/// <summary>The flags that several commands or models share.</summary>
internal static class Flags
{
    public static readonly Flag Out = new("--out", "DIR", "Write the result files into this folder.");
    public static readonly Flag Overwrite = new(
        "--overwrite",
        null,
        "Let results replace files in --out that GpuSurv did not write. Never an input."
    );
    public static readonly Flag Json = new("--json", null, "Print the result as JSON instead of a table.");
    public static readonly Flag Quiet = new(
        "--quiet",
        null,
        "Show no progress or notes. Warnings and errors still appear."
    );

    public static readonly Flag Backend = new(
        "--backend",
        "NAME",
        "auto, cpu, cuda, opencl or emulator. Default: GPUSURV_BACKEND, else auto."
    );
    public static readonly Flag Device = new(
        "--device",
        "NAME",
        "A device's number in 'gpusurv devices', or part of its name. Default: the best."
    );
    public static readonly Flag Doubles = new(
        "--doubles",
        null,
        "On a device, use doubles throughout. Default: floats confirmed by doubles, unless its doubles are fast."
    );
    public static readonly Flag Floats = new(
        "--floats",
        null,
        "Use floats, confirmed by doubles, even on a device whose doubles are fast."
    );
    public static readonly Flag Threads = new("--threads", "N", "CPU threads. Default: one for each processor.");
    public static readonly Flag Seed = new("--seed", "N", "Fixes everything random, on every back end. Default: 1.");

    public static readonly Flag Left = new("--left", "COLUMN", "The last time free of the event. Default: left.");
    public static readonly Flag Right = new("--right", "COLUMN", "The first time with the event. Default: right.");
    public static readonly Flag Id = new("--id", "COLUMN", "The subject's identifier. Default: id, or PLINK's IID.");
    public static readonly Flag Time = new(
        "--time",
        "COLUMN",
        "The visit's time or, with --event, that of the event or censoring. Default: time."
    );
    public static readonly Flag State = new(
        "--state",
        "COLUMN",
        "In a visits file, the state: 0 before the event. Default: state."
    );
    public static readonly Flag Count = new(
        "--count",
        "COLUMN",
        "In a visits file, new events since the last visit. Default: count."
    );
    public static readonly Flag Origin = new(
        "--origin",
        "COLUMN",
        "The date from which times count, where they are dates."
    );
    public static readonly Flag OpenCode = new(
        "--open-code",
        "CODE",
        "A right end that means 'no event seen', such as 0, 9999 or 9999-12-31."
    );

    public static readonly Flag Covariates = new(
        "--covariates",
        "LIST",
        "Names or globs such as 'x*'. Default: every column with no other role."
    );
    public static readonly Flag Exclude = new("--exclude", "LIST", "Columns to leave out.");
    public static readonly Flag Categorical = new("--categorical", "LIST", "Numeric columns to treat as factors.");
    public static readonly Flag Missing = new(
        "--missing",
        "RULE",
        "drop, mean or refuse, for rows with a missing covariate. Default: drop."
    );

    public static readonly Flag Weights = new(
        "--weights",
        "COLUMN",
        "How many subjects each row stands for; may be 0."
    );
    public static readonly Flag TruncateLeft = new(
        "--truncate-left",
        "COLUMN",
        "Subjects were sampled only if the event came after this time."
    );
    public static readonly Flag TruncateRight = new(
        "--truncate-right",
        "COLUMN",
        "Subjects were sampled only if the event came by this time."
    );

    public static readonly Flag SamplingWeights = new(
        "--sampling-weights",
        "COLUMN",
        "The inverse of each subject's chance of being sampled, as in a case-cohort study."
    );
    public static readonly Flag Cluster = new(
        "--cluster",
        "COLUMN",
        "Rows with one value here may be dependent. Folds and replicates take them whole."
    );
    public static readonly Flag Robust = new(
        "--robust",
        null,
        "Sandwich standard errors, over the clusters or else the ids."
    );
    public static readonly Flag Strata = new(
        "--strata",
        "LIST",
        "A baseline for each value of this column, or each combination of these."
    );
    public static readonly Flag Offset = new(
        "--offset",
        "COLUMN",
        "A known term of the linear predictor, such as a polygenic score."
    );
    public static readonly Flag History = new(
        "--history",
        "FILE",
        "Covariates that change over time: id, start, and a column for each."
    );
    public static readonly Flag EventType = new("--event-type", "COLUMN", "The type of event that each row describes.");
    public static readonly Flag Shared = new(
        "--shared",
        "LIST",
        "Covariates with one coefficient for all event types. Default: one for each type."
    );

    public static readonly Flag Model = new("--model", "NAME", "The model. Default: piecewise.");
    public static readonly Flag Cuts = new("--cuts", "LIST", "Inner break-points of the baseline hazard.");
    public static readonly Flag Pieces = new(
        "--pieces",
        "K",
        "Pieces at equal steps of Turnbull's curve. Default: 4, and more cuts if the data reject those."
    );

    public static readonly Flag Transform = new("--transform", "NAME", "ph, po, log:R or boxcox:RHO. Default: ph.");

    public static readonly Flag Solver = new(
        "--solver",
        "NAME",
        "newton or em. Both reach the same optimum. Default: newton."
    );
    public static readonly Flag Bootstrap = new("--bootstrap", "B", "Bootstrap replicates. Default: none.");
    public static readonly Flag Level = new("--level", "P", "Coverage of the intervals. Default: 0.95.");
    public static readonly Flag MaxIterations = new("--max-iterations", "N", "The most solver steps for one fit.");

    public static readonly Flag Penalty = new(
        "--penalty",
        "NAME",
        "lasso, adaptive-lasso, scad, mcp, ridge, elastic-net, group-lasso or sparse-group-lasso. Default: lasso."
    );
    public static readonly Flag Alpha = new(
        "--alpha",
        "A",
        "The LASSO's share in elastic-net and sparse-group-lasso. Default: 0.5."
    );
    public static readonly Flag Gamma = new("--gamma", "G", "The concavity of scad (default 3.7) or mcp (default 3).");
    public static readonly Flag Steepness = new(
        "--steepness",
        "C",
        "How many times sooner scad levels off than Fan and Li's. Default: 2.5."
    );
    public static readonly Flag FromNull = new(
        "--from-null",
        null,
        "Follow scad's path from the empty model, instead of starting at the unpenalised fit."
    );
    public static readonly Flag OneStep = new("--one-step", null, "Stop adaptive-lasso after its first weighted fit.");
    public static readonly Flag Groups = new(
        "--groups",
        "LIST",
        "A group for each item: a glob, or names joined by +, as in 'gene1_*,age+sex'."
    );
    public static readonly Flag Unpenalized = new(
        "--unpenalized",
        "LIST",
        "Covariates that stay in the model with no penalty."
    );
    public static readonly Flag NoStandardize = new(
        "--no-standardize",
        null,
        "Penalise coefficients on the columns' own scales."
    );
    public static readonly Flag Lambda = new(
        "--lambda",
        "LIST",
        "Penalty strengths; one value means no tuning. Default: a path of 100."
    );
    public static readonly Flag Tune = new(
        "--tune",
        "RULE",
        "cv, cv-1se, aic, bic, sgcv or, for the pooled model, prediction-error. Default: cv."
    );
    public static readonly Flag Folds = new("--folds", "G", "Cross-validation folds. Default: 5.");
    public static readonly Flag FoldColumn = new("--fold-column", "COLUMN", "Your own fold for each row.");
    public static readonly Flag Retune = new("--retune", null, "Choose lambda afresh in each bootstrap replicate.");

    public static readonly Flag Times = new("--times", "LIST", "Times at which to predict.");
    public static readonly Flag Quantiles = new(
        "--quantiles",
        "LIST",
        "Quantiles of the event time; 0.5 is the median."
    );

    /// <summary>Every command takes these.</summary>
    public static readonly IReadOnlyList<Flag> Output = [Out, Overwrite, Json, Quiet];

    public static readonly IReadOnlyList<Flag> Running = [Backend, Device, Doubles, Threads, Seed];
    public static readonly IReadOnlyList<Flag> EventColumns =
    [
        Left,
        Right,
        Id,
        Time,
        State,
        Count,
        Origin,
        OpenCode,
        .. LayoutFlags.All,
    ];

    /// <summary>What every table of visits takes, beside the flags of its states or its counts.</summary>
    public static readonly IReadOnlyList<Flag> VisitColumns = [Id, Time, Origin, OpenCode, LayoutFlags.MissingCode];

    public static readonly IReadOnlyList<Flag> CountColumns = [.. VisitColumns, Count, LayoutFlags.Cumulative];
    public static readonly IReadOnlyList<Flag> CovariateColumns = [Covariates, Exclude, Categorical, Missing];

    /// <summary>What the fit of every model takes.</summary>
    public static readonly IReadOnlyList<Flag> Fitting = [Bootstrap, Level, MaxIterations];

    public static readonly IReadOnlyList<Flag> Selecting =
    [
        Penalty,
        Alpha,
        Gamma,
        Steepness,
        FromNull,
        OneStep,
        Groups,
        Unpenalized,
        NoStandardize,
        Lambda,
        Tune,
        Folds,
        FoldColumn,
        Retune,
    ];
}
