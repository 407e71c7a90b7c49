using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Prediction;

namespace GpuSurv.Families.Pooled;

/// <summary>
/// Carries each subject's chances of states 0 and 1 along the schedule, with their gradients for the delta method. The
/// model has no strata, or is that of one stratum.
/// </summary>
internal sealed class PooledPredictor
{
    private readonly FitResult fit;
    private readonly PooledSummary summary;
    private readonly VisitGroups groups;
    private readonly int progression;
    private readonly double[] schedule;
    private readonly GrowthCurve? offset;

    // By term: its values, if the new subjects have them, and its row of the covariance or −1.
    private readonly GrowthCurve?[] curves;
    private readonly int[] places;

    // The length of a gradient: the terms that vary, and then the intercepts. Zero if there can be no intervals.
    private readonly int size;

    public PooledPredictor(FitResult fit, PooledData data, int progression)
    {
        summary = Checked(fit, progression);
        this.fit = fit;
        this.progression = progression;
        groups = new VisitGroups(data);
        schedule = [.. summary.Schedule];
        var byName = data.Covariates.ToDictionary(covariate => covariate.Name);
        if (data.Offset is { } given)
            byName[given.Name] = given;
        if (Needed(fit, progression, intervals: false).FirstOrDefault(name => !byName.ContainsKey(name)) is { } absent)
            throw new InputException($"The new subjects lack the column '{absent}', which the model uses. Add it.");

        HashSet<string> indicators = [.. fit.Factors.SelectMany(factor => factor.IndicatorNames)];
        GrowthCurve? CurveOf(string name, IReadOnlyList<double>? levels) =>
            byName.TryGetValue(name, out Covariate? column)
                ? new(groups, column, levels?.ToArray(), indicators.Contains(name))
                : null;
        curves = [.. summary.Terms.Select(term => CurveOf(term.Covariate, term.Levels))];
        offset = fit.Offset is null ? null : CurveOf(fit.Offset.Name, levels: null);

        bool hasAllColumns = Needed(fit, progression, intervals: true).All(byName.ContainsKey);
        int[] varying = hasAllColumns ? [.. fit.Covariance?.Coefficients ?? []] : [];
        int parameters = varying.Length + summary.Intercepts.Count;
        size = fit.Covariance?.Matrix.Count == parameters ? parameters : 0;
        places = [.. summary.Terms.Select((_, term) => size == 0 ? -1 : Array.IndexOf(varying, FirstTerm(fit) + term))];
    }

    /// <summary>The columns behind the estimates, and if asked those behind the intervals too.</summary>
    public static IEnumerable<string> Needed(FitResult fit, int progression, bool intervals)
    {
        HashSet<int> used = [.. RiskScores.Effects(fit)];
        if (intervals)
            used.UnionWith(fit.Covariance?.Coefficients ?? []);
        IEnumerable<string> names = fit.Pooled!.Terms.Where(
                (term, j) => term.Progression <= progression && used.Contains(FirstTerm(fit) + j)
            )
            .Select(term => term.Covariate);
        return (fit.Offset is { } offset ? names.Append(offset.Name) : names).Distinct();
    }

    public PredictionResult Predict(PredictOptions options, CancellationToken cancellation)
    {
        double level = options.Level ?? fit.Level;
        Predictor.Validate(options, level);
        foreach (double time in options.Times)
        {
            if (time > schedule[^1])
                throw new InputException($"Cannot predict at the time {time}: the schedule ends at {schedule[^1]}.");
        }

        int[] visits =
        [
            .. options.Times.Select(time => Math.Max(0, Array.FindLastIndex(schedule, visit => visit <= time))),
        ];
        List<SubjectPrediction> results = [];
        foreach (int subject in groups.InOrderOfAppearance())
        {
            cancellation.ThrowIfCancellationRequested();
            PredictedValue[] curve = Curve(subject, Inference.CriticalValue(level));
            var riskScore = new PredictedValue(Score(subject, progression, visit: 1, new double[size]));
            PredictedValue[] quantiles = [.. options.Quantiles.Select(probability => Quantile(curve, probability))];
            results.Add(new(riskScore, Array.ConvertAll(visits, visit => curve[visit]), quantiles));
        }

        return new(results, level, [.. Warnings(results)]);
    }

    /// <summary>The position of the first coefficient that is no intercept.</summary>
    private static int FirstTerm(FitResult fit) => fit.Coefficients.Count - fit.Pooled!.Terms.Count;

    private static PooledSummary Checked(FitResult fit, int progression)
    {
        if (fit.Pooled is not { } summary)
        {
            throw new InputException(
                $"This {fit.Model} model has no schedule of visits, so it is not a pooled logistic regression."
            );
        }

        if (!fit.Converged)
        {
            throw new InputException(
                "The model did not converge, so it cannot predict. Deal with the warnings of its fit, and fit it again."
            );
        }

        if (progression < 1 || progression > summary.Events.Count)
            throw new InputException($"The model has no progression {progression}.");
        return summary;
    }

    private IEnumerable<string> Warnings(List<SubjectPrediction> results)
    {
        static bool IsIncomplete(SubjectPrediction result) =>
            result
                .Survival.Concat(result.Quantiles)
                .Append(result.RiskScore)
                .Any(value => double.IsNaN(value.Estimate));
        if (size == 0)
        {
            yield return "There are no intervals: the model has no covariance, or the new subjects lack a column that "
                + "varies in it.";
        }

        int incomplete = results.Count(IsIncomplete);
        if (incomplete > 0)
        {
            yield return "Subjects with a missing prediction, because a covariate was never measured or an interval's "
                + $"intercept has no estimate: {incomplete:N0}.";
        }
    }

    private PredictedValue Quantile(PredictedValue[] curve, double probability)
    {
        // A missing value ends the search too, since the quantile may lie there.
        double FirstReached(Func<PredictedValue, double?> limit)
        {
            int visit = Array.FindIndex(curve, value => !((limit(value) ?? value.Estimate) > 1 - probability));
            if (visit < 0)
                return double.PositiveInfinity;
            return double.IsNaN(curve[visit].Estimate) ? double.NaN : schedule[visit];
        }

        double estimate = FirstReached(value => value.Estimate);
        return size == 0 || double.IsNaN(estimate)
            ? new(estimate)
            : new(estimate, FirstReached(value => value.Lower), FirstReached(value => value.Upper));
    }

    /// <summary>The chance of being free of the progression at each scheduled visit.</summary>
    private PredictedValue[] Curve(int subject, double criticalValue)
    {
        var curve = new PredictedValue[schedule.Length];
        curve[0] = new(1);
        var inState0 = new Chance(1, new double[size]);
        var inState1 = new Chance(0, new double[size]);
        for (int visit = 1; visit < curve.Length; visit++)
        {
            Chance arriving = inState0.Times(OfProgressing(subject, 1, visit));
            inState0 = inState0.Minus(arriving);
            if (progression == 2)
            {
                // An interval in which nobody can be at risk yet has no intercept.
                Chance atRisk = summary.SameInterval ? inState1.Plus(arriving) : inState1;
                inState1 = inState1.Plus(arriving);
                if (atRisk.Value != 0)
                    inState1 = inState1.Minus(atRisk.Times(OfProgressing(subject, 2, visit)));
            }

            curve[visit] = WithInterval(inState0.Plus(inState1), criticalValue);
        }

        return curve;
    }

    // The interval is symmetric in log(−log S), as for the other models.
    private PredictedValue WithInterval(Chance free, double criticalValue)
    {
        double survival = Math.Clamp(free.Value, 0, 1);
        double[] gradient = free.Gradient;

        // A parameter that does not matter here need not have a finite variance.
        double variance = 0;
        for (int a = 0; a < size; a++)
        {
            for (int b = 0; b < size && gradient[a] != 0; b++)
                variance += gradient[b] == 0 ? 0 : gradient[a] * gradient[b] * fit.Covariance!.Matrix[a][b];
        }

        double power = Math.Exp(criticalValue * Math.Sqrt(variance) / (survival * -Math.Log(survival)));
        return size == 0 || survival is 0 or 1 || double.IsNaN(power)
            ? new(survival)
            : new(survival, Math.Pow(survival, power), Math.Pow(survival, 1 / power));
    }

    /// <summary>For one at risk in the interval that a visit ends. NaN if it has no intercept.</summary>
    private Chance OfProgressing(int subject, int which, int visit)
    {
        double[] gradient = new double[size];
        foreach ((int k, PooledIntercept intercept) in summary.Intercepts.Index())
        {
            if (intercept.Progression != which || (intercept.Visit ?? visit) != visit)
                continue;
            double logOdds = intercept.AtMeans + Score(subject, which, visit, gradient);
            double chance = Logistic.Chance(logOdds, out double complement);
            if (size > 0)
                gradient[size - summary.Intercepts.Count + k] = 1;
            return new(chance, Array.ConvertAll(gradient, slope => slope * chance * complement));
        }

        return new(double.NaN, gradient);
    }

    /// <summary>
    /// The linear predictor of an interval, less that of a subject at the means. Writes its gradient.
    /// </summary>
    private double Score(int subject, int which, int visit, double[] gradient)
    {
        double time = schedule[visit - 1];
        double sum = offset is null ? 0 : offset.At(subject, time) - fit.Offset!.Mean;
        for (int term = 0; term < curves.Length; term++)
        {
            if (summary.Terms[term].Progression != which || curves[term] is not { } curve)
                continue;
            Coefficient coefficient = fit.Coefficients[FirstTerm(fit) + term];
            double centred = curve.At(subject, time) - coefficient.Mean;
            sum += coefficient.Estimate is 0 or double.NaN ? 0 : coefficient.Estimate * centred;
            if (places[term] >= 0)
                gradient[places[term]] = centred;
        }

        return sum;
    }

    /// <summary>A probability with its gradient by the parameters.</summary>
    private readonly record struct Chance(double Value, double[] Gradient)
    {
        public Chance Plus(Chance other) => new(Value + other.Value, Combine(1, other, 1));

        public Chance Minus(Chance other) => new(Value - other.Value, Combine(1, other, -1));

        public Chance Times(Chance other) => new(Value * other.Value, Combine(other.Value, other, Value));

        private double[] Combine(double own, Chance other, double others) =>
            [.. Gradient.Zip(other.Gradient, (a, b) => own * a + others * b)];
    }
}
