namespace GpuSurv;

/// <summary>
/// Carries each subject's chances of states 0 and 1 along the schedule, with their gradients for the delta method.
/// </summary>
internal sealed class PooledPredictor
{
    private readonly FitResult fit;
    private readonly PooledSummary summary;
    private readonly VisitGroups groups;
    private readonly int progression;
    private readonly double[] schedule;
    private readonly GrowthCurve?[] curves;

    // By term, its row of the covariance, or −1. The intercepts follow the terms there.
    private readonly int[] places;
    private readonly int size;

    public PooledPredictor(FitResult fit, PooledData data, int progression)
    {
        summary = fit.Pooled
            ?? throw new InputException(
                $"This {fit.Model} model has no schedule of visits, so it is not a pooled logistic regression."
            );
        if (!fit.Converged)
        {
            throw new InputException(
                "The model did not converge, so it cannot predict. Deal with the warnings of its fit, and fit it again."
            );
        }
        if (progression < 1 || progression > summary.Events.Count)
            throw new InputException($"The model has no progression {progression}.");
        this.fit = fit;
        this.progression = progression;
        groups = new VisitGroups(data);
        schedule = [.. summary.Schedule];
        HashSet<string> indicators = [.. fit.Factors.SelectMany(factor => factor.IndicatorNames)];
        var byName = data.Covariates.ToDictionary(covariate => covariate.Name);
        if (Needed(fit, progression, intervals: false).FirstOrDefault(name => !byName.ContainsKey(name)) is { } absent)
            throw new InputException($"The new subjects lack the column '{absent}', which the model uses. Add it.");
        curves =
        [
            .. summary.Terms.Select(term =>
                byName.TryGetValue(term.Covariate, out Covariate? column)
                    ? new GrowthCurve(groups, column, term.Levels?.ToArray(), indicators.Contains(term.Covariate))
                    : null
            ),
        ];
        int[] varying = Needed(fit, progression, intervals: true).All(byName.ContainsKey)
            ? [.. fit.Covariance?.Coefficients ?? []]
            : [];
        size =
            fit.Covariance?.Matrix.Count == varying.Length + summary.Intercepts.Count ? fit.Covariance.Matrix.Count : 0;
        places =
        [
            .. summary.Terms.Select((_, j) => size == 0 ? -1 : Array.IndexOf(varying, summary.Intercepts.Count + j)),
        ];
    }

    /// <summary>The covariates behind the estimates, and if asked those behind the intervals too.</summary>
    public static IEnumerable<string> Needed(FitResult fit, int progression, bool intervals)
    {
        PooledSummary summary = fit.Pooled!;
        HashSet<int> used = [.. RiskScores.Effects(fit), .. intervals ? fit.Covariance?.Coefficients ?? [] : []];
        return summary
            .Terms.Where((term, j) => term.Progression <= progression && used.Contains(summary.Intercepts.Count + j))
            .Select(term => term.Covariate)
            .Distinct();
    }

    public PredictionResult Predict(PredictOptions options, CancellationToken cancellation)
    {
        double level = options.Level ?? fit.Level;
        Predictor.Validate(options, level);
        foreach (double time in options.Times.Where(time => time > schedule[^1]))
            throw new InputException($"Cannot predict at the time {time}: the schedule ends at {schedule[^1]}.");
        var results = new List<SubjectPrediction>();
        foreach (
            int subject in Enumerable.Range(0, groups.Count).OrderBy(subject => groups.RowsOf(subject).ToArray().Min())
        )
        {
            cancellation.ThrowIfCancellationRequested();
            PredictedValue[] curve = Curve(subject, Inference.CriticalValue(level));
            results.Add(
                new(
                    new(Score(subject, progression, 1, new double[size])),
                    [
                        .. options.Times.Select(time =>
                            curve[Math.Max(0, Array.FindLastIndex(schedule, visit => visit <= time))]
                        ),
                    ],
                    [.. options.Quantiles.Select(probability => Quantile(curve, probability))]
                )
            );
        }

        List<string> warnings = [];
        if (size == 0)
        {
            warnings.Add(
                "There are no intervals: the model has no covariance, "
                    + "or the new subjects lack a column that varies in it."
            );
        }
        if (
            results.Count(result =>
                result
                    .Survival.Concat(result.Quantiles)
                    .Append(result.RiskScore)
                    .Any(value => double.IsNaN(value.Estimate))
            )
            is > 0
                and var unknown
        )
        {
            warnings.Add(
                "Subjects with a missing prediction, because a covariate was never "
                    + $"measured or an interval's intercept has no estimate: {unknown:N0}."
            );
        }
        return new(results, level, warnings);
    }

    private PredictedValue Quantile(PredictedValue[] curve, double probability)
    {
        double First(Func<PredictedValue, double?> of) =>
            Array.FindIndex(curve, value => !((of(value) ?? value.Estimate) > 1 - probability)) switch
            {
                < 0 => double.PositiveInfinity,
                var visit => double.IsNaN(curve[visit].Estimate) ? double.NaN : schedule[visit],
            };
        double estimate = First(value => value.Estimate);
        return size == 0 || double.IsNaN(estimate)
            ? new(estimate)
            : new(estimate, First(value => value.Lower), First(value => value.Upper));
    }

    /// <summary>The chance of being free of the progression at each scheduled visit.</summary>
    private PredictedValue[] Curve(int subject, double z)
    {
        var curve = new PredictedValue[schedule.Length];
        double free = 1;
        double between = 0;
        double[] byFree = new double[size];
        double[] byBetween = new double[size];
        curve[0] = new(1);
        for (int visit = 1; visit < curve.Length; visit++)
        {
            double p = Chance(subject, 1, visit, out double[] byP);
            double arriving = free * p;
            double[] byArriving = Combine(p, byFree, free, byP);
            (free, byFree) = (free - arriving, Combine(1, byFree, -1, byArriving));
            if (progression == 2)
            {
                double early = summary.SameInterval ? 1 : 0;
                double atRisk = between + early * arriving;
                double[] byAtRisk = Combine(1, byBetween, early, byArriving);
                double[] byQ = new double[size];
                double q = atRisk == 0 ? 0 : Chance(subject, 2, visit, out byQ);
                (between, byBetween) = (
                    between + arriving - atRisk * q,
                    Combine(1, Combine(1, byBetween, 1, byArriving), -1, Combine(q, byAtRisk, atRisk, byQ))
                );
            }

            curve[visit] = WithInterval(Math.Clamp(free + between, 0, 1), Combine(1, byFree, 1, byBetween), z);
        }

        return curve;
    }

    private static double[] Combine(double a, double[] x, double b, double[] y) =>
        [.. x.Select((value, k) => a * value + b * y[k])];

    // The interval is symmetric in log(−log S), as for the other models.
    private PredictedValue WithInterval(double survival, double[] gradient, double z)
    {
        double variance = 0;
        for (int a = 0; a < size; a++)
        {
            for (int b = 0; b < size && gradient[a] != 0; b++)
                variance += gradient[b] == 0 ? 0 : gradient[a] * gradient[b] * fit.Covariance!.Matrix[a][b];
        }

        double spread = Math.Exp(z * Math.Sqrt(variance) / (survival * -Math.Log(survival)));
        return size == 0 || survival is 0 or 1 || double.IsNaN(spread)
            ? new(survival)
            : new(survival, Math.Pow(survival, spread), Math.Pow(survival, 1 / spread));
    }

    private double Chance(int subject, int which, int visit, out double[] gradient)
    {
        gradient = new double[size];
        foreach ((int k, PooledIntercept intercept) in summary.Intercepts.Index())
        {
            if (intercept.Progression != which || (intercept.Visit ?? visit) != visit)
                continue;
            double chance = Logistic.Chance(
                intercept.AtMeans + Score(subject, which, visit, gradient),
                out double complement
            );
            if (size > 0)
                gradient[size - summary.Intercepts.Count + k] = 1;
            gradient = Array.ConvertAll(gradient, slope => slope * chance * complement);
            return chance;
        }

        return double.NaN;
    }

    /// <summary>The linear predictor of an interval, less that of a subject at the means.</summary>
    private double Score(int subject, int which, int visit, double[] gradient)
    {
        double sum = 0;
        for (int j = 0; j < curves.Length; j++)
        {
            Coefficient coefficient = fit.Coefficients[summary.Intercepts.Count + j];
            if (summary.Terms[j].Progression != which || curves[j] is not { } curve)
                continue;
            double value = double.NaN;
            foreach (int row in groups.RowsOf(subject))
                value = groups.Times[row] == schedule[visit - 1] ? curve.Measured[row] : value;
            double centred =
                (double.IsNaN(value) ? curve.Fill(subject, schedule[visit - 1]) : value) - coefficient.Mean;
            sum += coefficient.Estimate is 0 or double.NaN ? 0 : coefficient.Estimate * centred;
            if (places[j] >= 0)
                gradient[places[j]] = centred;
        }

        return sum;
    }
}
