namespace GpuSurv;

/// <summary>
/// Predictions of the two-phase model: those of any hazard model for the onset, and the expected number of events.
/// </summary>
internal sealed class TwoPhasePredictor
{
    // Central differences in a log rate are then right to about 1e-9.
    private const double Step = 1e-4;

    private readonly FitResult fit;
    private readonly TwoPhaseFit baselines;
    private readonly RiskScores[] scores;
    private readonly Predictor onset;
    private readonly NewSubjects subjects;

    public TwoPhasePredictor(FitResult fit, NewSubjects subjects)
    {
        onset = new Predictor(Phase(fit, 0), subjects);
        this.fit = fit;
        this.subjects = subjects;
        baselines = fit.TwoPhase!;
        scores = [new(Phase(fit, 0), subjects), new(Phase(fit, 1), subjects)];
    }

    private int Width => fit.Coefficients.Count / 2;

    private int OnsetPieces => baselines.OnsetAtMeans.Rates.Count;

    /// <summary>The covariate behind a coefficient of either phase.</summary>
    public static string CovariateOf(FitResult fit, int position) =>
        fit.Coefficients[position % (fit.Coefficients.Count / 2)].Name[..^TwoPhaseModel.OnsetSuffix.Length];

    /// <summary>Of a function with a given gradient by the rows of a covariance.</summary>
    public static double StandardError(Covariance covariance, double[] gradient)
    {
        double variance = 0;
        for (int a = 0; a < gradient.Length; a++)
        {
            for (int b = 0; b < gradient.Length && gradient[a] != 0; b++)
                variance += gradient[b] == 0 ? 0 : gradient[a] * gradient[b] * covariance.Matrix[a][b];
        }

        return Math.Sqrt(variance);
    }

    public PredictionResult Predict(PredictOptions options, CancellationToken cancellation)
    {
        PredictionResult result = onset.Predict(options, cancellation);
        double z = Inference.CriticalValue(result.Level);
        SubjectPrediction WithCounts(SubjectPrediction subject, int row)
        {
            cancellation.ThrowIfCancellationRequested();
            return subject with { ExpectedCounts = [.. options.Times.Select(time => Count(row, time, z))] };
        }

        static bool LacksOnlyCounts(SubjectPrediction subject) =>
            !double.IsNaN(subject.RiskScore.Estimate)
            && subject.ExpectedCounts.Any(count => double.IsNaN(count.Estimate));
        result = result with { Subjects = [.. result.Subjects.Select(WithCounts)] };
        int unknown = result.Subjects.Count(LacksOnlyCounts);
        string warning =
            $"There is no expected count for {unknown} more subjects, who lack a value that the rate uses.";
        return unknown == 0 ? result : result with { Warnings = [.. result.Warnings, warning] };
    }

    /// <summary>The chance of no onset by each time, averaged over the subjects.</summary>
    public static double[] MeanSurvival(FitResult fit, Cohort subjects, double[] times, CancellationToken cancellation)
    {
        Func<int, double[]> CurvesOf(FitResult model, NewSubjects own) =>
            MeanCurve.SurvivalCurves(Phase(model, 0), own, times);
        return MeanCurve.Of(fit, subjects, CurvesOf, cancellation);
    }

    /// <summary>The expected count by each time, averaged over the subjects.</summary>
    public static double[] MeanCounts(FitResult fit, Cohort subjects, double[] times, CancellationToken cancellation)
    {
        Func<int, double[]> CurvesOf(FitResult model, NewSubjects own)
        {
            var predictor = new TwoPhasePredictor(model, own);
            return row => predictor.CountsOf(row, times);
        }

        return MeanCurve.Of(fit, subjects, CurvesOf, cancellation);
    }

    /// <summary>
    /// One phase as a model with a single baseline, whose coefficients are named for their covariates. An offset enters
    /// the onset.
    /// </summary>
    private static FitResult Phase(FitResult fit, int phase)
    {
        if (!fit.Converged || fit.TwoPhase is not { } baselines)
        {
            throw new InputException(
                "Only a two-phase fit that converged can predict. Deal with the warnings of its fit, and fit it again."
            );
        }
        int width = fit.Coefficients.Count / 2;
        int onsetPieces = baselines.OnsetAtMeans.Rates.Count;
        PiecewiseBaseline baseline = phase == 0 ? baselines.OnsetAtMeans : baselines.RateAtMeans;
        Covariance? part = null;
        if (
            fit.Covariance is { } whole
            && whole.Matrix.Count == whole.Coefficients.Count + onsetPieces + baselines.RateAtMeans.Rates.Count
        )
        {
            int[] own =
            [
                .. Enumerable.Range(0, whole.Coefficients.Count).Where(a => whole.Coefficients[a] / width == phase),
            ];
            int[] kept =
            [
                .. own,
                .. Enumerable.Range(whole.Coefficients.Count + phase * onsetPieces, baseline.Rates.Count),
            ];
            part = new(
                Array.ConvertAll(own, a => whole.Coefficients[a] % width),
                Array.ConvertAll(kept, a => Array.ConvertAll(kept, b => whole.Matrix[a][b]))
            );
        }

        return fit with
        {
            Coefficients =
            [
                .. Enumerable
                    .Range(phase * width, width)
                    .Select(j => fit.Coefficients[j] with { Name = CovariateOf(fit, j) }),
            ],
            BaselineAtMeans = baseline,
            Covariance = part,
            TwoPhase = null,
            Offset = phase == 0 ? fit.Offset : null,
        };
    }

    private double[] CountsOf(int row, double[] times)
    {
        double[] rates = RatesOf(row);
        return Array.ConvertAll(times, time => ExpectedCount.By(baselines, rates, time));
    }

    private double[] RatesOf(int row)
    {
        double[] rates =
        [
            .. ((PiecewiseBaseline)baselines.OnsetAtMeans.Shift(scores[0].Of(row))).Rates,
            .. ((PiecewiseBaseline)baselines.RateAtMeans.Shift(scores[1].Of(row))).Rates,
        ];
        return Array.TrueForAll(rates, double.IsFinite)
            ? rates
            : throw new InputException(
                $"{subjects.PlaceOf(row)}: the subject's rates overflow. Check the units of its covariates."
            );
    }

    /// <summary>With an interval by the delta method on the logarithm.</summary>
    private PredictedValue Count(int row, double time, double z)
    {
        if (scores[0].LacksEffect(row) || scores[1].LacksEffect(row))
            return new(double.NaN);
        double[] rates = RatesOf(row);
        double[] slopes = new double[rates.Length];
        double count = ExpectedCount.By(baselines, rates, time);
        bool Known(int j) =>
            scores[j / Width].Absent([j % Width]).Length == 0 && !scores[j / Width].Lacks(row, [j % Width]);
        if (
            fit.Covariance is not { } covariance
            || covariance.Matrix.Count != covariance.Coefficients.Count + rates.Length
            || !covariance.Coefficients.All(Known)
        )
        {
            return new(count);
        }
        if (count == 0)
            return time == 0 ? new(0, 0, 0) : new(0);
        for (int piece = 0; piece < rates.Length; piece++)
        {
            double rate = rates[piece];
            rates[piece] = rate * Math.Exp(Step);
            double above = ExpectedCount.By(baselines, rates, time);
            rates[piece] = rate * Math.Exp(-Step);
            slopes[piece] = (above - ExpectedCount.By(baselines, rates, time)) / (2 * Step * count);
            rates[piece] = rate;
        }

        // A linear predictor moves all the log rates of its phase alike.
        double[] byPredictor = [slopes[..OnsetPieces].Sum(), slopes[OnsetPieces..].Sum()];
        double[] gradient =
        [
            .. covariance.Coefficients.Select(j => byPredictor[j / Width] * scores[j / Width].Centred(row, j % Width)),
            .. slopes,
        ];
        return Math.Exp(z * StandardError(covariance, gradient)) is var factor && double.IsFinite(factor)
            ? new(count, count / factor, count * factor)
            : new(count);
    }
}
