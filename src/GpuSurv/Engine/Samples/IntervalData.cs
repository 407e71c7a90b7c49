using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>
/// The rows of a cohort that carry information, checked, and sorted by their contents so that folds and replicates do
/// not depend on the order of the input. Open ends are closed at the truncation times.
/// </summary>
internal sealed class IntervalData
{
    private IntervalData(Cohort cohort, int[] rows, double[] left, double[] right)
    {
        (Cohort, Rows) = (cohort, rows);
        (Left, Right) = (Take(left, 0), Take(right, 0));
        (Entry, Cutoff, Weights) = (
            Take(cohort.TruncateLeft, 0),
            Take(cohort.TruncateRight, double.PositiveInfinity),
            Take(cohort.Weights, 1)
        );
        Population = new(
            Weights,
            Array.ConvertAll(Right, double.IsFinite),
            cohort.Folds is { } folds ? Array.ConvertAll(rows, row => folds[row]) : null
        )
        {
            Headcount = Episodes.Headcount(cohort, rows),
        };
    }

    public Cohort Cohort { get; }

    /// <summary>Each row's position in the cohort.</summary>
    public int[] Rows { get; }

    public double[] Left { get; }

    public double[] Right { get; }

    /// <summary>The time of left truncation; 0 for none.</summary>
    public double[] Entry { get; }

    /// <summary>The time of right truncation; infinity for none.</summary>
    public double[] Cutoff { get; }

    public double[] Weights { get; }

    public Population Population { get; }

    public int Count => Rows.Length;

    /// <summary>Whether some subjects come under observation later than others.</summary>
    public bool HasLateEntry => Array.Exists(Entry, entry => entry != Entry[0]);

    public bool IsRightTruncated => Array.Exists(Cutoff, double.IsFinite);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static IntervalData From(Cohort cohort, Job job, bool clustered = false)
    {
        CohortChecks.Shape(cohort);
        if (!clustered)
            CohortChecks.RepeatedIds(cohort, job);
        double[] left = [.. cohort.Left],
            right = [.. cohort.Right];
        List<int> rows = new(cohort.Count);
        int uninformative = 0;
        for (int row = 0; row < cohort.Count; row++)
        {
            double entry = cohort.TruncateLeft?[row] ?? 0,
                cutoff = cohort.TruncateRight?[row] ?? double.PositiveInfinity,
                weight = cohort.Weights?[row] ?? 1;
            left[row] = double.IsNegativeInfinity(left[row]) ? 0 : left[row];
            CohortChecks.Row(cohort, row, left[row], right[row], entry, cutoff, weight);
            (left[row], right[row]) = (Math.Max(left[row], entry), Math.Min(right[row], cutoff));
            if (left[row] == entry && right[row] == cutoff)
                uninformative++;
            else if (weight > 0)
                rows.Add(row);
        }

        if (uninformative > 0)
            job.Warn(
                $"Left out {uninformative:N0} row{(uninformative == 1 ? "" : "s")} whose interval covers all possible times, and so says nothing."
            );
        if (rows.Count == 0)
            throw new InputException(
                "No row has both a positive weight and an interval that says something about the event time."
            );
        if (rows.TrueForAll(row => double.IsPositiveInfinity(right[row])))
            throw new InputException(
                $"There are no events: all {rows.Count:N0} analysed rows are right-censored, so no hazard can be estimated."
            );
        return new IntervalData(cohort, Sort(cohort, [.. rows], left, right), left, right);
    }

    public DenseDesign Design(Job job) =>
        Cohort.History is null
            ? new(job, Cohort.Covariates, Rows, Weights, Cohort.Offset)
            : throw new InputException(
                "This model takes no covariates that change over time. Use the transformation model, or leave out the history."
            );

    /// <summary>A row's <see cref="Observation"/>.</summary>
    public double ObservationOf(int row) =>
        Left[row] == Right[row] ? Observation.Exact
        : double.IsFinite(Right[row]) ? Observation.Interval
        : Observation.Censored;

    /// <summary>Events over time at risk, with each event at its interval's middle: a start for any model.</summary>
    public double CrudeRate()
    {
        double time = 0;
        for (int i = 0; i < Count; i++)
            time += Weights[i] * ((double.IsFinite(Right[i]) ? Left[i] / 2 + Right[i] / 2 : Left[i]) - Entry[i]);
        return Population.Events / time;
    }

    /// <summary>The last time at which any row, or any of some rows, was seen.</summary>
    public double LastTime(Func<int, bool>? counts = null) =>
        Enumerable
            .Range(0, Count)
            .Where(counts ?? (_ => true))
            .Max(row => double.IsFinite(Right[row]) ? Right[row] : Left[row]);

    /// <summary>
    /// Refuses data in which the hazard can grow without limit, because nobody is known to have survived any time at
    /// all.
    /// </summary>
    public void RequireSurvivors()
    {
        if (Enumerable.Range(0, Count).All(i => Left[i] == Entry[i]) && !IsRightTruncated)
            throw new InputException(
                "Everybody had the event by the first visit, so the hazard has no finite estimate."
            );
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int[] Sort(Cohort cohort, int[] rows, double[] left, double[] right)
    {
        IReadOnlyList<double>?[] optional = [cohort.TruncateLeft, cohort.TruncateRight, cohort.Weights];
        IReadOnlyList<double>[] keys =
        [
            right,
            .. optional.OfType<IReadOnlyList<double>>(),
            .. cohort.Covariates.Select(covariate => covariate.Values),
        ];
        var comparer = Comparer<int>.Create(
            (a, b) =>
            {
                foreach (IReadOnlyList<double> key in keys)
                {
                    if (key[a].CompareTo(key[b]) is not 0 and var order)
                        return order;
                }

                return cohort.Ids is { } ids && string.CompareOrdinal(ids[a], ids[b]) is not 0 and var byId
                    ? byId
                    : a.CompareTo(b);
            }
        );
        double[] times = Array.ConvertAll(rows, row => left[row]);
        Array.Sort(times, rows);
        for (int first = 0, end = 1; first < rows.Length; first = end++)
        {
            while (end < rows.Length && times[end] == times[first])
                end++;
            if (end - first > 1)
                Array.Sort(rows, first, end - first, comparer);
        }

        return rows;
    }

    private double[] Take(IReadOnlyList<double>? values, double absent) =>
        Array.ConvertAll(Rows, row => values?[row] ?? absent);
}
