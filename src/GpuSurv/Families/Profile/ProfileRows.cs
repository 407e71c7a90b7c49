using GpuSurv.Data.Cohorts;
using GpuSurv.Engine.Samples;

namespace GpuSurv.Families.Profile;

/// <summary>The rows of a profile likelihood's design: the data's rows, or under a history their segments.</summary>
internal sealed class ProfileRows
{
    private readonly IntervalData data;

    public ProfileRows(IntervalData data)
    {
        this.data = data;
        if (data.Cohort.History is null)
        {
            Covariates = data.Cohort.Covariates;
            Factors = data.Cohort.Factors;
            Positions = data.Rows;
            return;
        }

        (Segments, Covariates, Factors) = SegmentedRows.Of(data.Cohort, data.Rows, data.LastSeen);
        Positions = [.. Enumerable.Range(0, Segments.Length)];
    }

    /// <summary>Null where each row is one segment.</summary>
    public Segment[]? Segments { get; }

    public IReadOnlyList<Covariate> Covariates { get; }

    public IReadOnlyList<Factor> Factors { get; }

    /// <summary>For each segment, its position in <see cref="Covariates"/>.</summary>
    public int[] Positions { get; }

    public int Count => Positions.Length;

    public int RowOf(int segment) => Segments?[segment].Row ?? segment;

    /// <summary>Gives each segment its row's value.</summary>
    public T[] BySegment<T>(T[] byRow) =>
        Segments is null ? byRow : Array.ConvertAll(Segments, segment => byRow[segment.Row]);

    /// <summary>
    /// Shares each row's weight among its segments by their lengths, so that means and scales do not depend on how a
    /// history is cut.
    /// </summary>
    public double[] Share(double[] weights)
    {
        double Part(Segment segment)
        {
            double end = data.LastSeen(segment.Row);
            return weights[segment.Row] * (Math.Min(segment.To, end) - segment.From) / end;
        }

        return Segments is null ? weights : Array.ConvertAll(Segments, Part);
    }

    /// <summary>Writes a covariate's values by segment.</summary>
    public void Take(Covariate covariate, double[] values)
    {
        double[] source = covariate.Values as double[] ?? [.. covariate.Values];
        for (int segment = 0; segment < Positions.Length; segment++)
            values[segment] = source[Positions[segment]];
    }
}
