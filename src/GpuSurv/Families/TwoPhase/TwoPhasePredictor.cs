using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Prediction;
using GpuSurv.Data.Cohorts;

namespace GpuSurv.Families.TwoPhase;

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
        Coefficient Renamed(int j) => fit.Coefficients[j] with { Name = CovariateOf(fit, j) };
        return fit with
        {
            Coefficients = [.. Enumerable.Range(phase * width, width).Select(Renamed)],
            BaselineAtMeans = phase == 0 ? baselines.OnsetAtMeans : baselines.RateAtMeans,
            Covariance = CovarianceOfPhase(fit, baselines, phase),
            TwoPhase = null,
            Offset = phase == 0 ? fit.Offset : null,
        };
    }

    /// <summary>Null unless the fit's covariance has the rates of both phases.</summary>
    private static Covariance? CovarianceOfPhase(FitResult fit, TwoPhaseFit baselines, int phase)
    {
        int[] pieces = [baselines.OnsetAtMeans.Rates.Count, baselines.RateAtMeans.Rates.Count];
        if (fit.Covariance is not { } whole || whole.Matrix.Count != whole.Coefficients.Count + pieces.Sum())
            return null;
        int width = fit.Coefficients.Count / 2;
        int[] own =
        [
            .. Enumerable.Range(0, whole.Coefficients.Count).Where(a => whole.Coefficients[a] / width == phase),
        ];
        int[] kept = [.. own, .. Enumerable.Range(whole.Coefficients.Count + phase * pieces[0], pieces[phase])];
        return new(
            Array.ConvertAll(own, a => whole.Coefficients[a] % width),
            Array.ConvertAll(kept, a => Array.ConvertAll(kept, b => whole.Matrix[a][b]))
        );
    }

    private double[] CountsOf(int row, double[] times)
    {
        double[] rates = RatesOf(row);
        return Array.ConvertAll(times, time => ExpectedCount.By(baselines, rates, time));
    }

    /// <summary>A subject's hazard on each piece, and then its rate on each.</summary>
    private double[] RatesOf(int row)
    {
        IEnumerable<double> Shifted(PiecewiseBaseline baseline, double score) =>
            baseline.Rates.Select(rate => Math.Exp(Math.Log(rate) + score));
        double[] rates =
        [
            .. Shifted(baselines.OnsetAtMeans, scores[0].Of(row)),
            .. Shifted(baselines.RateAtMeans, scores[1].Of(row)),
        ];
        if (Array.TrueForAll(rates, double.IsFinite))
            return rates;
        throw new InputException(
            $"{subjects.PlaceOf(row)}: the subject's rates overflow. Check the units of its covariates."
        );
    }

    /// <summary>With an interval by the delta method on the logarithm.</summary>
    private PredictedValue Count(int row, double time, double z)
    {
        if (scores[0].LacksEffect(row) || scores[1].LacksEffect(row))
            return new(double.NaN);
        double[] rates = RatesOf(row);
        double count = ExpectedCount.By(baselines, rates, time);
        if (fit.Covariance is not { } covariance || !Covers(covariance, row, rates.Length))
            return new(count);
        if (count == 0)
            return time == 0 ? new(0, 0, 0) : new(0);

        // A linear predictor moves all the log rates of its phase alike.
        double[] slopes = SlopesOfLogCount(rates, time, count);
        double[] byPredictor = [slopes[..OnsetPieces].Sum(), slopes[OnsetPieces..].Sum()];
        double ByCoefficient(int j) => byPredictor[j / Width] * scores[j / Width].Centred(row, j % Width);
        double[] gradient = [.. covariance.Coefficients.Select(ByCoefficient), .. slopes];
        double factor = Math.Exp(z * TwoPhaseErrors.OfFunction(covariance, gradient));
        return double.IsFinite(factor) ? new(count, count / factor, count * factor) : new(count);
    }

    /// <summary>Whether a covariance has every rate, and a subject has a value for each of its coefficients.</summary>
    private bool Covers(Covariance covariance, int row, int pieces)
    {
        bool HasValue(int j)
        {
            (int phase, int covariate) = Math.DivRem(j, Width);
            return scores[phase].Absent([covariate]).Length == 0 && !scores[phase].Lacks(row, [covariate]);
        }

        return covariance.Matrix.Count == covariance.Coefficients.Count + pieces
            && covariance.Coefficients.All(HasValue);
    }

    /// <summary>By each log rate, from central differences.</summary>
    private double[] SlopesOfLogCount(double[] rates, double time, double count)
    {
        double[] slopes = new double[rates.Length];
        for (int piece = 0; piece < rates.Length; piece++)
        {
            double rate = rates[piece];
            rates[piece] = rate * Math.Exp(Step);
            double above = ExpectedCount.By(baselines, rates, time);
            rates[piece] = rate * Math.Exp(-Step);
            double below = ExpectedCount.By(baselines, rates, time);
            rates[piece] = rate;
            slopes[piece] = (above - below) / (2 * Step * count);
        }

        return slopes;
    }
}
