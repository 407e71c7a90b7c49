namespace GpuSurv.Data.Results;

/// <summary>Splits a fit into its common part and its strata, and joins one stratum to the common part again.</summary>
internal static class StratifiedFit
{
    /// <summary>Adds strata to a fit, and hands each its own rows of the covariance.</summary>
    /// <param name="fit">Its covariance, if any, has the common parameters and then those of each stratum.</param>
    /// <param name="strata">The strata, with their baselines.</param>
    /// <param name="positionsOf">For a stratum's number, the rows of that covariance that hold its parameters.</param>
    public static FitResult Split(FitResult fit, IReadOnlyList<Stratum> strata, Func<int, int[]> positionsOf)
    {
        fit = fit with { BaselineAtMeans = null, Strata = strata };
        if (fit.Covariance is not { } whole)
            return fit;

        int[][] positions = [.. Enumerable.Range(0, strata.Count).Select(positionsOf)];
        int[] common = [.. Enumerable.Range(0, whole.Matrix.Count).Except(positions.SelectMany(own => own))];
        Stratum WithRows(Stratum stratum, int number) =>
            stratum with
            {
                CovarianceRows = Block(whole, positions[number], [.. common, .. positions[number]]),
            };
        return fit with
        {
            Covariance = whole with { Matrix = Block(whole, common, common) },
            Strata = [.. strata.Select(WithRows)],
        };
    }

    /// <summary>The fit as a model of one stratum.</summary>
    public static FitResult Join(FitResult fit, Stratum stratum) =>
        fit with
        {
            Strata = [],
            StrataColumns = null,
            BaselineAtMeans = stratum.BaselineAtMeans,
            Covariance = fit.Covariance is { } common ? Join(common, stratum.CovarianceRows) : null,
            Marginal = stratum.Marginal ?? fit.Marginal,
            Pooled = stratum.Pooled ?? fit.Pooled,
            TwoPhase = stratum.TwoPhase ?? fit.TwoPhase,
            RandomEffects = stratum.RandomEffects ?? fit.RandomEffects,
        };

    /// <summary>The refusal of a label that is none of a fit's strata.</summary>
    public static string NoSuchStratum(FitResult fit, string name)
    {
        const int MostListed = 8;
        if (fit.Strata.Count == 0)
            return $"The model has no strata, so it has none named '{name}'.";
        string known = string.Join(", ", fit.Strata.Take(MostListed).Select(stratum => $"'{stratum.Name}'"));
        string rest = fit.Strata.Count > MostListed ? $" and {fit.Strata.Count - MostListed:N0} more" : "";
        return $"The model has no baseline for the stratum '{name}'. Its strata are {known}{rest}.";
    }

    private static Covariance Join(Covariance common, IReadOnlyList<IReadOnlyList<double>> ownRows)
    {
        double[] Extended(IReadOnlyList<double> row, int position) => [.. row, .. ownRows.Select(own => own[position])];

        // A parameter that was held, since the data do not determine it, comes with a variance of 0. It is not known,
        // and the predictions that depend on it must get no interval.
        IReadOnlyList<double> UnknownIfHeld(IReadOnlyList<double> row, int own)
        {
            int diagonal = common.Matrix.Count + own;
            return row[diagonal] == 0 ? [.. row.Take(diagonal), double.NaN, .. row.Skip(diagonal + 1)] : row;
        }

        return common with
        {
            Matrix = [.. common.Matrix.Select(Extended), .. ownRows.Select(UnknownIfHeld)],
        };
    }

    private static double[][] Block(Covariance covariance, int[] rows, int[] columns) =>
        Array.ConvertAll(rows, row => Array.ConvertAll(columns, column => covariance.Matrix[row][column]));
}
