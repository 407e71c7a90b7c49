using GpuSurv.Analyses.Curves;
using GpuSurv.Data.Cohorts;
using GpuSurv.Engine.Samples;
using GpuSurv.Families.TwoPhase;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv;

/// <summary>A two-phase fit beside its data, by time since the start of follow-up (Wu 2016, Figure 4.3).</summary>
/// <param name="Times">Equal steps from 0 to the last visit.</param>
/// <param name="Onset">The fitted chance of at least one event by each time, averaged over the subjects.</param>
/// <param name="Count">The fitted mean number of events by each time, averaged over the subjects.</param>
/// <param name="Turnbull">Turnbull's estimate of the chance of no event yet.</param>
/// <param name="ObservedCount">
/// The isotonic regression of the number of events so far on the time of the visit; NaN before the first visit.
/// </param>
public sealed record TwoPhaseCurves(
    IReadOnlyList<double> Times,
    IReadOnlyList<double> Onset,
    IReadOnlyList<double> Count,
    SurvivalCurve Turnbull,
    IReadOnlyList<double> ObservedCount
)
{
    // Enough for a smooth line in a chart.
    private const int Steps = 100;

    /// <summary>
    /// The curves of a two-phase fit for the subjects of some data, usually those that it was fitted to.
    /// </summary>
    /// <exception cref="InputException">
    /// The fit is of another model or did not converge, or the data lack one of its covariates.
    /// </exception>
    public static TwoPhaseCurves Of(FitResult fit, CountData data, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(fit);
        ArgumentNullException.ThrowIfNull(data);
        Cohort subjects = CountHistory.Of(data).Onsets;
        List<(double Time, double Weight, double Count)> visits = RunningCounts(data);
        SurvivalCurve turnbull = TurnbullOf(subjects, cancellation);
        double[] times = [.. Enumerable.Range(0, Steps + 1).Select(step => visits[^1].Time * (step / (double)Steps))];
        double[] survival = TwoPhasePredictor.MeanSurvival(fit, subjects, times, cancellation);
        double[] counts = TwoPhasePredictor.MeanCounts(fit, subjects, times, cancellation);
        double[] onset = Array.ConvertAll(survival, chance => 1 - chance);
        return new(times, onset, counts, turnbull, IsotonicRegression.At(visits, times));
    }

    /// <summary>The visits that have weight, in order of time, each with its subject's events so far.</summary>
    private static List<(double Time, double Weight, double Count)> RunningCounts(CountData data)
    {
        List<(double Time, double Weight, double Count)> visits = [];
        foreach (int[] rows in CountChecks.Subjects(data).Where(rows => data.HasWeight(rows[0])))
        {
            double weight = (data.Weights?[rows[0]] ?? 1) * (data.SamplingWeights?[rows[0]] ?? 1);
            double count = 0;
            foreach (int row in rows)
            {
                count += data.Counts[0].Values[row];
                visits.Add((data.Times[row], weight, count));
            }
        }

        visits.Sort();
        return visits;
    }

    /// <summary>Of all strata together, with the weights that the fit has.</summary>
    private static SurvivalCurve TurnbullOf(Cohort subjects, CancellationToken cancellation)
    {
        using var job = new Job(new CpuBackend(1), null, cancellation);
        var data = IntervalData.From(subjects, job);
        var weighted = new Cohort(data.Left, data.Right, []) { Weights = data.Weights };
        return CurveEstimator.Estimate(weighted, new CurveOptions(), job).Curves[0];
    }
}
