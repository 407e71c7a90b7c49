using GpuSurv.Data.Cohorts;

namespace GpuSurv.Families.TwoPhase;

/// <summary>
/// A gap between visits with events of the second phase. Its ends count from the first visit with an event.
/// </summary>
internal readonly record struct CountWindow(double From, double To, double Length, int Events);

/// <summary>What the two-phase model uses of one subject's visits.</summary>
/// <param name="Left">The last visit before any event; 0 if there is none.</param>
/// <param name="Right">The first visit with an event; infinity if there is none.</param>
/// <param name="FollowUp">The time from then to the last visit.</param>
/// <param name="Windows">The gaps that hold events other than the first.</param>
internal sealed record CountHistory(double Left, double Right, double FollowUp, CountWindow[] Windows)
{
    public bool HasOnset => double.IsFinite(Right);

    public double Gap => Right - Left;

    public double Events { get; } = Windows.Sum(window => (double)window.Events);

    /// <summary>The time in the second phase, if it began in the middle of its interval.</summary>
    public double LikelyTime => HasOnset ? FollowUp + Gap / 2 : 0;

    /// <summary>
    /// Checks the data. Gives each subject's history, and the intervals of their onsets in the same order.
    /// </summary>
    public static (CountHistory[] Histories, Cohort Onsets) Of(CountData data)
    {
        int[][] subjects = CountChecks.Subjects(data);
        if (data.Counts.Count != 1)
            throw new InputException($"The two-phase model takes one type of event, not {data.Counts.Count}.");
        CountHistory[] histories = Array.ConvertAll(subjects, rows => Of(rows, data.Times, data.Counts[0].Values));
        T[] AtFirstVisit<T>(IReadOnlyList<T> values) => Array.ConvertAll(subjects, rows => values[rows[0]]);
        T[]? IfGiven<T>(IReadOnlyList<T>? values) => values is null ? null : AtFirstVisit(values);
        Covariate Fixed(Covariate covariate) => covariate with { Values = AtFirstVisit(covariate.Values) };
        double[] left = Array.ConvertAll(histories, history => history.Left);
        double[] right = Array.ConvertAll(histories, history => history.Right);
        var onsets = new Cohort(left, right, [.. data.Covariates.Select(Fixed)])
        {
            Ids = AtFirstVisit(data.Ids),
            Weights = IfGiven(data.Weights),
            SamplingWeights = IfGiven(data.SamplingWeights),
            Clusters = IfGiven(data.Clusters),
            Robust = data.Robust,
            Strata = IfGiven(data.Strata),
            Offset = data.Offset is null ? null : Fixed(data.Offset),
            Folds = IfGiven(data.Folds),
            Factors = data.Factors,
            Place = subject => data.PlaceOf(subjects[subject][0]),
        };
        return (histories, onsets);
    }

    /// <summary>The weighted sum of something over the subjects.</summary>
    public static double Total(CountHistory[] histories, double[] weights, Func<CountHistory, double> value) =>
        histories.Select((history, subject) => weights[subject] * value(history)).Sum();

    private static CountHistory Of(int[] rows, IReadOnlyList<double> times, IReadOnlyList<int> counts)
    {
        int first = Array.FindIndex(rows, row => counts[row] > 0);
        if (first < 0)
            return new(times[rows[^1]], double.PositiveInfinity, 0, []);
        double left = first == 0 ? 0 : times[rows[first - 1]];
        double right = times[rows[first]];
        double previous = left;
        List<CountWindow> windows = [];
        for (int visit = first; visit < rows.Length; visit++)
        {
            double time = times[rows[visit]];

            // The very first event is the onset itself.
            int events = counts[rows[visit]] - (visit == first ? 1 : 0);
            if (events > 0)
                windows.Add(new(previous - right, time - right, time - previous, events));
            previous = time;
        }

        return new(left, right, previous - right, [.. windows]);
    }
}
