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
        List<(double Time, double Weight, double Count)> visits = [];
        foreach (int[] rows in CountChecks.Subjects(data))
        {
            double count = 0;
            visits.AddRange(
                rows.Select(row =>
                        (data.Times[row], Weight: data.Weights?[row] ?? 1, count += data.Counts[0].Values[row])
                    )
                    .Where(visit => visit.Weight > 0)
            );
        }

        var options = new CurveOptions { Backend = BackendKind.Cpu, Threads = 1 };
        CurveResult turnbull = Survival.Curve(
            subjects with
            {
                Covariates = [],
                Factors = [],
            },
            options,
            null,
            cancellation
        );
        visits.Sort();
        double[] times = [.. Enumerable.Range(0, Steps + 1).Select(step => visits[^1].Time * (step / (double)Steps))];
        return new(
            times,
            Array.ConvertAll(TwoPhasePredictor.MeanSurvival(fit, subjects, times, cancellation), survival =>
                1 - survival
            ),
            TwoPhasePredictor.MeanCounts(fit, subjects, times, cancellation),
            turnbull.Curves[0],
            Isotonic(visits, times)
        );
    }

    /// <summary>
    /// Pools adjacent violators among values in order of time, and reads the steps off at some times.
    /// </summary>
    private static double[] Isotonic(IEnumerable<(double Time, double Weight, double Value)> points, double[] times)
    {
        List<(double Start, double Weight, double Sum)> blocks = [];
        foreach (var tied in points.GroupBy(point => point.Time))
        {
            double start = tied.Key;
            double weight = tied.Sum(point => point.Weight);
            double sum = tied.Sum(point => point.Weight * point.Value);
            while (blocks.Count > 0 && blocks[^1].Sum / blocks[^1].Weight >= sum / weight)
            {
                start = blocks[^1].Start;
                weight = weight + blocks[^1].Weight;
                sum = sum + blocks[^1].Sum;
                blocks.RemoveAt(blocks.Count - 1);
            }

            blocks.Add((start, weight, sum));
        }

        return Array.ConvertAll(times, time =>
            blocks.FindLastIndex(block => block.Start <= time) is >= 0 and var last
                ? blocks[last].Sum / blocks[last].Weight
                : double.NaN
        );
    }
}
