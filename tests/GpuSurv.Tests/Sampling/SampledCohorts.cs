namespace GpuSurv.Tests;

/// <summary>Gives test cohorts clusters, sampling weights, or start and stop rows.</summary>
internal static class SampledCohorts
{
    public static Cohort Clustered(this Cohort cohort, int clusters) =>
        cohort with
        {
            Clusters = [.. Enumerable.Range(0, cohort.Count).Select(row => $"c{row % clusters}")],
        };

    public static Cohort Sampled(this Cohort cohort) =>
        cohort with
        {
            SamplingWeights = [.. Enumerable.Range(0, cohort.Count).Select(row => 1.5 + row % 7)],
        };

    /// <summary>As <see cref="Cohorts.Take"/>, with the ids, clusters and sampling weights.</summary>
    public static Cohort TakeWithDesign(this Cohort cohort, IEnumerable<int> which)
    {
        int[] rows = [.. which];
        T[]? Pick<T>(IReadOnlyList<T>? values) => values is null ? null : Array.ConvertAll(rows, row => values[row]);
        return cohort.Take(rows) with
        {
            Ids = Pick(cohort.Ids),
            Clusters = Pick(cohort.Clusters),
            SamplingWeights = Pick(cohort.SamplingWeights),
        };
    }

    /// <summary>The same subjects, with the follow-up of those who are free of the event at a time cut there.</summary>
    public static Cohort CutAt(this Cohort cohort, double time)
    {
        int[] cut = [.. Enumerable.Range(0, cohort.Count).Where(row => cohort.Left[row] > time)];
        Cohort named = cohort with { Ids = [.. Enumerable.Range(0, cohort.Count).Select(row => $"{row}")] };
        return named.TakeWithDesign([.. Enumerable.Range(0, cohort.Count), .. cut]) with
        {
            TruncateLeft = [.. cohort.Left.Select(left => left > time ? time : 0), .. cut.Select(_ => 0.0)],
            Left = [.. cohort.Left, .. cut.Select(_ => time)],
            Right = [.. cohort.Right, .. cut.Select(_ => double.PositiveInfinity)],
        };
    }
}
