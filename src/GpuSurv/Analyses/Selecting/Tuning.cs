using GpuSurv.Contracts;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Analyses.Selecting;

/// <summary>The criteria along one sample's path, and the choice among them.</summary>
internal static class Tuning
{
    // Where a penalty levels off, neighbouring λ share a solution. The solver's tolerance leaves their criteria and
    // their log-likelihoods apart by no more than these shares.
    private const double SameScore = 1e-7;
    private const double SameLikelihood = 1e-9;

    public static bool UsesFolds(TuningRule rule) => rule is not (TuningRule.Aic or TuningRule.Bic);

    /// <summary>The number of coefficients that are not zero. A fold's solution may have dropped the others.</summary>
    public static int Selected(Likelihood likelihood, Solution solution)
    {
        ReadOnlySpan<double> coefficients = solution.Parameters.AsSpan(..^likelihood.Extras.Count);
        return coefficients.Length - coefficients.Count(0.0);
    }

    /// <summary>The path as far as the whole sample and every fold converged.</summary>
    /// <param name="likelihood">The model.</param>
    /// <param name="counter">For the AIC and the BIC.</param>
    /// <param name="lambdas">The values of λ.</param>
    /// <param name="paths">The whole sample's solutions, then each fold's.</param>
    public static PathPoint[] Assess(
        Likelihood likelihood,
        ParameterCounter counter,
        double[] lambdas,
        IReadOnlyList<Solution>[] paths
    )
    {
        var points = new PathPoint[paths.Min(path => path[^1].Converged ? path.Count : path.Count - 1)];
        double[] parameters = counter.Count([.. paths[0].Take(points.Length)]);
        for (int k = 0; k < points.Length; k++)
        {
            Solution whole = paths[0][k];
            double[] estimates = Estimates(likelihood.Columns, whole);
            points[k] = new PathPoint(lambdas[k], Selected(likelihood, whole), whole.LogLikelihood, estimates)
            {
                Aic = -2 * whole.LogLikelihood + 2 * parameters[k],
                Bic = -2 * whole.LogLikelihood + Math.Log(counter.SampleSize(whole)) * parameters[k],
                Extras = whole.Parameters[estimates.Length..],
            };
            if (paths.Length > 1)
                points[k] = WithFolds(points[k], likelihood, whole, [.. paths.Skip(1).Select(path => path[k])]);
        }

        return points;
    }

    /// <summary>
    /// The position of the chosen λ, for the sparsest fit among equals; −1 if no point has a finite criterion.
    /// </summary>
    public static int Choose(PathPoint[] path, TuningRule rule)
    {
        double[] scores = Array.ConvertAll(path, point => Score(point, rule) ?? double.NaN);
        if (!scores.Any(double.IsFinite))
            return -1;
        double best = scores.Where(double.IsFinite).Min();
        double slack = SameScore * Math.Abs(best);
        if (rule == TuningRule.OneStandardError)
            slack += path[Array.IndexOf(scores, best)].CrossValidationError ?? 0;
        int first = Array.FindIndex(scores, score => double.IsFinite(score) && score <= best + slack);
        if (path[first].Selected == 0)
            return first;

        // Of the λ that give this same fit, take the middle one: at either end, a bootstrap at fixed λ keeps falling
        // off the level stretch.
        int last = first;
        while (last + 1 < path.Length && scores[last + 1] <= best + slack && IsSameFit(path[first], path[last + 1]))
            last++;
        return (first + last) / 2;
    }

    /// <summary>The smaller the better.</summary>
    private static double? Score(PathPoint point, TuningRule rule) =>
        rule switch
        {
            TuningRule.Aic => point.Aic,
            TuningRule.Bic => point.Bic,
            TuningRule.Sgcv => point.Sgcv,
            TuningRule.PredictionError => point.PredictionError,
            _ => -point.CrossValidation,
        };

    private static bool IsSameFit(PathPoint first, PathPoint other) =>
        other.Selected == first.Selected
        && Math.Abs(other.LogLikelihood - first.LogLikelihood) <= SameLikelihood * Math.Abs(first.LogLikelihood);

    private static double[] Estimates(IReadOnlyList<DesignColumn> columns, Solution solution)
    {
        double[] estimates = new double[columns.Count];
        for (int j = 0; j < estimates.Length; j++)
            estimates[j] = solution.Parameters[j] / columns[j].Scale;
        return estimates;
    }

    private static PathPoint WithFolds(PathPoint point, Likelihood likelihood, Solution whole, Solution[] folds)
    {
        double total = folds.Sum(fold => fold.HeldOut);
        double error = ErrorOfTotal(total, whole, folds);
        if (likelihood.ReportsPredictionError)
            return point with { PredictionError = -total, PredictionErrorSpread = error };
        return point with
        {
            CrossValidation = total,
            CrossValidationError = error,
            Sgcv = likelihood.Population.NeedsSandwich ? null : folds.Sum(fold => Sgcv(likelihood, whole, fold)),
        };
    }

    /// <summary>
    /// The standard error of a weighted mean of the folds' means, times the number of subjects. It takes only the folds
    /// to be independent, and so holds under clusters and sampling weights.
    /// </summary>
    private static double ErrorOfTotal(double total, Solution whole, Solution[] folds)
    {
        double spread = 0;
        foreach (Solution fold in folds)
        {
            double size = whole.Subjects - fold.Subjects;
            if (size > 0)
                spread += size * Math.Pow(fold.HeldOut / size - total / whole.Subjects, 2);
        }

        return Math.Sqrt(spread * whole.Subjects / (folds.Length - 1));
    }

    /// <summary>
    /// A fold's term: ℓ/{n(1 − s/n)²} for all the data less that for its training data, with s coefficients selected.
    /// </summary>
    private static double Sgcv(Likelihood likelihood, Solution whole, Solution fold)
    {
        double selected = Selected(likelihood, fold);
        double Generalised(double logLikelihood, double subjects) =>
            logLikelihood / (subjects * Math.Pow(1 - selected / subjects, 2));
        return Generalised(fold.LogLikelihood + fold.HeldOut, whole.Subjects)
            - Generalised(fold.LogLikelihood, fold.Subjects);
    }
}
