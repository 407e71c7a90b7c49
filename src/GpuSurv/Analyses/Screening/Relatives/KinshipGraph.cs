using System.Runtime.CompilerServices;
using GpuSurv.Data.Cohorts;
using GpuSurv.Engine.Markers;

namespace GpuSurv.Analyses.Screening.Relatives;

/// <summary>
/// Each analysed subject's analysed relatives, by row of a null model. It is the sparse matrix Φ of the genotypes'
/// correlations, less its diagonal. Nothing is done by whole families, so their size does not matter.
/// </summary>
internal sealed class KinshipGraph
{
    // A row's relatives are those from its start to the next row's.
    private readonly int[] starts;
    private readonly int[] relatives;
    private readonly double[] correlations;

    /// <param name="ids">By row; null for a subject whom no pair names.</param>
    /// <param name="pairs">Of rows, each pair once.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public KinshipGraph(string?[] ids, RelatedPair[] pairs)
    {
        Ids = ids;
        starts = new int[ids.Length + 1];
        foreach (RelatedPair pair in pairs)
        {
            starts[pair.First + 1]++;
            starts[pair.Second + 1]++;
            IdenticalPairs += pair.AreIdentical ? 1 : 0;
            MeanCorrelation += pair.Correlation / pairs.Length;
        }

        for (int row = 0; row < ids.Length; row++)
        {
            Related += starts[row + 1] > 0 ? 1 : 0;
            starts[row + 1] += starts[row];
        }

        relatives = new int[2 * pairs.Length];
        correlations = new double[2 * pairs.Length];
        int[] next = [.. starts];
        foreach ((int first, int second, double correlation) in pairs)
        {
            relatives[next[first]] = second;
            correlations[next[first]++] = correlation;
            relatives[next[second]] = first;
            correlations[next[second]++] = correlation;
        }
    }

    /// <summary>By row; null for a subject whom no pair names.</summary>
    public string?[] Ids { get; }

    public int Rows => Ids.Length;

    public int Pairs => relatives.Length / 2;

    public int IdenticalPairs { get; }

    /// <summary>How many rows have a relative.</summary>
    public int Related { get; }

    /// <summary>Over the pairs.</summary>
    public double MeanCorrelation { get; }

    /// <summary>Finds the pairs' subjects among those who have markers, and so among the rows.</summary>
    /// <param name="kinships">The pairs.</param>
    /// <param name="markers">Has the ids.</param>
    /// <param name="positions">Where each row stands among the markers' subjects.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static KinshipGraph Of(Kinships kinships, MarkerSet markers, int[] positions)
    {
        string?[] ids = new string?[positions.Length];
        if (kinships.Ids.Length == 0)
            return new(ids, []);
        int[] rowAt = new int[markers.Subjects.Count];
        Array.Fill(rowAt, -1);
        for (int row = 0; row < positions.Length; row++)
            rowAt[positions[row]] = row;
        int[] places = new SubjectMatch(kinships.Ids, markers, kinships.Families, source: kinships.Source).Positions;
        int RowOf(int subject) => places[subject] < 0 ? -1 : rowAt[places[subject]];
        var pairs = new RelatedPair[kinships.Count];
        int count = 0;
        foreach (RelatedPair pair in kinships.Pairs)
        {
            int first = RowOf(pair.First);
            int second = RowOf(pair.Second);
            if (first < 0 || second < 0)
                continue;
            ids[first] = kinships.Ids[pair.First];
            ids[second] = kinships.Ids[pair.Second];
            pairs[count++] = new(first, second, pair.Correlation);
        }

        return new(ids, pairs[..count]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<int> RelativesOf(int row) => relatives.AsSpan(starts[row], starts[row + 1] - starts[row]);

    /// <summary>In the order of <see cref="RelativesOf"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<double> CorrelationsOf(int row) =>
        correlations.AsSpan(starts[row], starts[row + 1] - starts[row]);

    /// <summary>The sum over a row's relatives of their values times their correlations with it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double SumOverRelatives(int row, double[] byRow)
    {
        double sum = 0;
        for (int k = starts[row]; k < starts[row + 1]; k++)
            sum += correlations[k] * byRow[relatives[k]];
        return sum;
    }
}
