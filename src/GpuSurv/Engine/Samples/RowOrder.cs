using System.Runtime.CompilerServices;

namespace GpuSurv.Engine.Samples;

/// <summary>
/// Sorts a cohort's rows by stratum and then by their contents, so that folds and replicates do not depend on the order
/// of the input.
/// </summary>
internal sealed class RowOrder : IComparer<int>
{
    private readonly double[] left;

    // What orders the rows that share a left end.
    private readonly IReadOnlyList<double>[] numbers;
    private readonly IReadOnlyList<string>[] labels;

    /// <param name="cohort">The rows.</param>
    /// <param name="left">Their left ends, closed at the truncation times.</param>
    /// <param name="right">Their right ends, likewise.</param>
    public RowOrder(Cohort cohort, double[] left, double[] right)
    {
        this.left = left;
        IReadOnlyList<double>?[] columns =
        [
            right,
            cohort.TruncateLeft,
            cohort.TruncateRight,
            cohort.Weights,
            .. cohort.Covariates.Select(covariate => covariate.Values),
            cohort.SamplingWeights,
            cohort.Offset?.Values,
        ];
        IReadOnlyList<string>?[] names = [cohort.Ids, cohort.Clusters];
        numbers = [.. columns.OfType<IReadOnlyList<double>>()];
        labels = [.. names.OfType<IReadOnlyList<string>>()];
    }

    /// <summary>Sorts positions in the cohort, in place.</summary>
    /// <param name="rows">The positions.</param>
    /// <param name="strata">The stratum of each, which is sorted along with it.</param>
    public void Sort(int[] rows, int[] strata)
    {
        if (strata.AsSpan().ContainsAnyExcept(0))
            Array.Sort(strata, rows);
        int first = 0;
        while (first < rows.Length)
        {
            int end = EndOfRun<int>(strata, first);
            SortStratum(rows.AsSpan(first..end));
            first = end;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Compare(int x, int y)
    {
        foreach (IReadOnlyList<double> column in numbers)
        {
            int order = column[x].CompareTo(column[y]);
            if (order != 0)
                return order;
        }

        foreach (IReadOnlyList<string> column in labels)
        {
            int order = string.CompareOrdinal(column[x], column[y]);
            if (order != 0)
                return order;
        }

        return x.CompareTo(y);
    }

    /// <summary>By the left end first, which needs no comparer and leaves few ties.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SortStratum(Span<int> rows)
    {
        double[] times = new double[rows.Length];
        for (int place = 0; place < rows.Length; place++)
            times[place] = left[rows[place]];
        times.AsSpan().Sort(rows);
        Comparison<int> byContents = Compare;
        int first = 0;
        while (first < rows.Length)
        {
            int end = EndOfRun<double>(times, first);
            rows[first..end].Sort(byContents);
            first = end;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int EndOfRun<T>(ReadOnlySpan<T> sorted, int first)
        where T : IEquatable<T>
    {
        int end = first + 1;
        while (end < sorted.Length && sorted[end].Equals(sorted[first]))
            end++;
        return end;
    }
}
