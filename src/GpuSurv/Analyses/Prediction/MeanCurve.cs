using GpuSurv.Data.Cohorts;

namespace GpuSurv.Analyses.Prediction;

/// <summary>
/// A fitted curve averaged over the fitted subjects, each with its own stratum, offset and weights. The mean survival
/// is what Turnbull's curve estimates.
/// </summary>
internal static class MeanCurve
{
    /// <summary>A subject's values, for a model with no strata and the subjects that go with it.</summary>
    public delegate Func<int, double[]> CurvesOf(FitResult model, NewSubjects subjects);

    /// <summary>Whether <see cref="Survival"/> applies to a fit.</summary>
    public static bool Exists(FitResult fit) => fit.Converged && Predictor.HasBaseline(fit);

    /// <summary>The baseline that starts first, and so marks the start of the mean curve.</summary>
    public static Baseline EarliestBaseline(FitResult fit) =>
        fit.BaselineAtMeans
        ?? fit.Strata.Select(stratum => stratum.BaselineAtMeans!).MinBy(baseline => baseline.Start)!;

    public static double[] Survival(
        FitResult fit,
        Cohort cohort,
        IReadOnlyList<double> times,
        CancellationToken cancellation
    ) => Of(fit, cohort, (model, subjects) => SurvivalCurves(model, subjects, times), cancellation);

    public static Func<int, double[]> SurvivalCurves(FitResult model, NewSubjects subjects, IReadOnlyList<double> times)
    {
        Predictor.RequireUsable(model);
        Baseline baseline = model.BaselineAtMeans!;
        double[] scores = new RiskScores(model, subjects).All();
        return subject => [.. times.Select(time => Math.Exp(-baseline.CumulativeHazard(time, scores[subject])))];
    }

    /// <summary>The weighted mean of any curves.</summary>
    public static double[] Of(FitResult fit, Cohort cohort, CurvesOf curvesOf, CancellationToken cancellation)
    {
        var subjects = NewSubjects.Of(cohort);
        double[]? sums = null;
        double total = 0;
        foreach (StratumGroup group in StratumGroup.Of(fit, FittedStrata(fit, cohort), cohort.Count, cohort.PlaceOf))
        {
            Func<int, double[]> curveOf = curvesOf(group.ModelIn(fit), group.SubjectsIn(subjects));
            foreach ((int subject, int row) in group.Rows.Index())
            {
                cancellation.ThrowIfCancellationRequested();
                double weight = (cohort.Weights?[row] ?? 1) * (cohort.SamplingWeights?[row] ?? 1);
                if (weight == 0)
                    continue;
                double[] curve = curveOf(subject);
                sums ??= new double[curve.Length];
                for (int i = 0; i < sums.Length; i++)
                    sums[i] += weight * curve[i];
                total += weight;
            }
        }

        return sums is null
            ? throw new InputException("No subject has both a positive weight and a fitted baseline.")
            : Array.ConvertAll(sums, sum => sum / total);
    }

    // A stratum none of whose rows said anything is not in the fit, and its rows are passed over.
    private static string?[]? FittedStrata(FitResult fit, Cohort cohort)
    {
        HashSet<string> fitted = [.. fit.Strata.Select(stratum => stratum.Name)];
        return cohort.Strata?.Select(label => fitted.Contains(label) ? label : null).ToArray();
    }
}
