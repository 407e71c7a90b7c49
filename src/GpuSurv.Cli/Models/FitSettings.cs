using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>
/// Turns flags into the library's options. The library checks the values; here only flags that would be ignored are
/// refused.
/// </summary>
internal static class FitSettings
{
    /// <summary>Applies <see cref="Flags.Running"/>, <see cref="Flags.Fitting"/>, --solver and --robust.</summary>
    public static T Fit<T>(Invocation invocation, T options)
        where T : FitOptions
    {
        SolverKind? solver = invocation.Choice(Flags.Solver, ("newton", SolverKind.Newton), ("em", SolverKind.Em));
        return invocation.Configure(options) with
        {
            Solver = solver ?? options.Solver,
            Robust = invocation.Has(Flags.Robust),
            Bootstrap = invocation.Integer(Flags.Bootstrap) ?? options.Bootstrap,
            Level = invocation.Number(Flags.Level) ?? options.Level,
            MaxIterations = invocation.Integer(Flags.MaxIterations) ?? options.MaxIterations,
        };
    }

    /// <summary>Applies those and <see cref="Flags.Selecting"/>, but for the flags that name columns.</summary>
    public static SelectOptions Select(Invocation invocation, PenaltyKind usual = PenaltyKind.Lasso)
    {
        var options = Fit(invocation, new SelectOptions { Penalty = usual });
        options = options with
        {
            Penalty = invocation.Choice(Flags.Penalty, Spellings.Penalties) ?? options.Penalty,
            Alpha = invocation.Number(Flags.Alpha),
            Gamma = invocation.Number(Flags.Gamma),
            Steepness = invocation.Number(Flags.Steepness),
            FromNull = invocation.Has(Flags.FromNull),
            OneStep = invocation.Has(Flags.OneStep),
            Standardize = !invocation.Has(Flags.NoStandardize),
            Lambdas = invocation.Numbers(Flags.Lambda),
            Tune = invocation.Choice(Flags.Tune, Spellings.TuningRules) ?? options.Tune,
            Folds = invocation.Integer(Flags.Folds) ?? options.Folds,
            Retune = invocation.Has(Flags.Retune),
        };
        RefuseIdleFlags(invocation, options);
        return options;
    }

    /// <summary>Applies --unpenalized and --groups, whose globs need the cohort's names.</summary>
    public static SelectOptions WithColumns(Invocation invocation, SelectOptions options, CovariateNames names)
    {
        IReadOnlyList<string> groups = invocation.List(Flags.Groups) ?? [];
        return options with
        {
            Unpenalized = names.Named(invocation, Flags.Unpenalized) ?? [],
            Groups = [.. groups.Select(group => names.Expand(Flags.Groups, Members(group, names)))],
        };
    }

    private static void RefuseIdleFlags(Invocation invocation, SelectOptions options)
    {
        string penalty = $"to the {Spellings.Of(options.Penalty)} penalty";
        if (options.Penalty is not (PenaltyKind.ElasticNet or PenaltyKind.SparseGroupLasso))
            invocation.Refuse(penalty, Flags.Alpha);
        if (options.Penalty is not (PenaltyKind.Scad or PenaltyKind.Mcp))
            invocation.Refuse(penalty, Flags.Gamma);
        if (options.Penalty is not PenaltyKind.Scad)
            invocation.Refuse(penalty, Flags.Steepness, Flags.FromNull);
        if (options.Penalty is not PenaltyKind.AdaptiveLasso)
            invocation.Refuse(penalty, Flags.OneStep);
        if (options.Penalty is not (PenaltyKind.GroupLasso or PenaltyKind.SparseGroupLasso))
            invocation.Refuse(penalty, Flags.Groups);
        if (options.Lambdas is [_])
        {
            invocation.Refuse(
                $"when {Flags.Lambda} has one value",
                Flags.Tune,
                Flags.Folds,
                Flags.FoldColumn,
                Flags.Retune
            );
        }
        if (options.Tune is TuningRule.Aic or TuningRule.Bic)
            invocation.Refuse($"to tuning by {Spellings.Of(options.Tune)}", Flags.Folds, Flags.FoldColumn);
        if (invocation.Has(Flags.FoldColumn))
            invocation.Refuse($"when {Flags.FoldColumn} is given", Flags.Folds);
        if (options.Bootstrap == 0)
            invocation.Refuse($"without {Flags.Bootstrap}", Flags.Retune);
    }

    // A name such as CD4+ holds the joining sign itself.
    private static string[] Members(string group, CovariateNames names) =>
        names.Contains(group)
            ? [group]
            : group.Split('+', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);
}
