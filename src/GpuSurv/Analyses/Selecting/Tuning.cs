namespace GpuSurv;

/// <summary>The criteria along one sample's path, and the choice among them.</summary>
internal static class Tuning
{
    public static bool UsesFolds(TuningRule rule) =>
        rule
            is TuningRule.CrossValidation
                or TuningRule.OneStandardError
                or TuningRule.Sgcv
                or TuningRule.PredictionError;

    /// <summary>The path as far as the whole sample and every fold converged.</summary>
    /// <param name="likelihood">The model.</param>
    /// <param name="lambdas">The values of λ.</param>
    /// <param name="paths">The whole sample's solutions, then each fold's.</param>
    public static PathPoint[] Assess(Likelihood likelihood, double[] lambdas, IReadOnlyList<Solution>[] paths)
    {
        IReadOnlyList<DesignColumn> columns = likelihood.Columns;
        int Selected(Solution solution) =>
            solution.Parameters.Length
            - likelihood.Extras.Count
            - solution.Parameters.AsSpan(..^likelihood.Extras.Count).Count(0.0);
        var points = new PathPoint[paths.Min(path => path.Count - (path[^1].Converged ? 0 : 1))];
        for (int k = 0; k < points.Length; k++)
        {
            Solution whole = paths[0][k];
            double[] estimates = new double[columns.Count];
            for (int j = 0; j < estimates.Length; j++)
                estimates[j] = whole.Parameters[j] / columns[j].Scale;
            int selected = Selected(whole),
                parameters = selected + likelihood.Extras.Count;
            points[k] = new PathPoint(lambdas[k], selected, whole.LogLikelihood, estimates)
            {
                Aic = -2 * whole.LogLikelihood + 2 * parameters,
                Bic = -2 * whole.LogLikelihood + Math.Log(whole.Subjects) * parameters,
                Extras = whole.Parameters[columns.Count..],
            };
            if (paths.Length == 1)
                continue;
            double total = 0,
                spread = 0,
                sgcv = 0;
            for (int fold = 1; fold < paths.Length; fold++)
                total += paths[fold][k].HeldOut;
            for (int fold = 1; fold < paths.Length; fold++)
            {
                Solution fit = paths[fold][k];
                double size = whole.Subjects - fit.Subjects,
                    kept = Selected(fit);
                spread += size > 0 ? size * Math.Pow(fit.HeldOut / size - total / whole.Subjects, 2) : 0;
                sgcv +=
                    Generalised(fit.LogLikelihood + fit.HeldOut, whole.Subjects, kept)
                    - Generalised(fit.LogLikelihood, fit.Subjects, kept);
            }

            // The error is that of a weighted mean of the folds' means, times the number of subjects.
            double error = Math.Sqrt(spread * whole.Subjects / (paths.Length - 2));
            points[k] = likelihood.ReportsPredictionError
                ? points[k] with
                {
                    PredictionError = -total,
                    PredictionErrorSpread = error,
                }
                : points[k] with
                {
                    CrossValidation = total,
                    CrossValidationError = error,
                    Sgcv = sgcv,
                };
        }

        return points;
    }

    /// <summary>
    /// The position of the chosen λ, for the sparsest fit among equals; −1 if no point has a finite criterion.
    /// </summary>
    public static int Choose(PathPoint[] path, TuningRule rule)
    {
        double[] scores = Array.ConvertAll(path, point => rule switch
            {
                TuningRule.Aic => point.Aic,
                TuningRule.Bic => point.Bic,
                TuningRule.Sgcv => point.Sgcv ?? double.NaN,
                TuningRule.PredictionError => point.PredictionError ?? double.NaN,
                _ => -point.CrossValidation ?? double.NaN,
            });
        if (!scores.Any(double.IsFinite))
            return -1;

        // Where a penalty levels off, neighbouring λ share a solution, and scores differ only by the solver's
        // tolerance.
        double best = scores.Where(double.IsFinite).Min(),
            slack = 1e-7 * Math.Abs(best);
        if (rule == TuningRule.OneStandardError)
            slack += path[Array.IndexOf(scores, best)].CrossValidationError ?? 0;
        int first = Array.FindIndex(scores, score => double.IsFinite(score) && score <= best + slack),
            last = first;

        // Of the λ that give this same fit, take the middle one: at either end, a bootstrap at fixed λ keeps falling
        // off the level stretch.
        bool Same(int k) =>
            scores[k] <= best + slack
            && path[k].Selected == path[first].Selected
            && Math.Abs(path[k].LogLikelihood - path[first].LogLikelihood)
                <= 1e-9 * Math.Abs(path[first].LogLikelihood);
        while (path[first].Selected > 0 && last + 1 < path.Length && Same(last + 1))
            last++;
        return (first + last) / 2;
    }

    private static double Generalised(double logLikelihood, double subjects, double selected) =>
        logLikelihood / (subjects * Math.Pow(1 - selected / subjects, 2));
}
