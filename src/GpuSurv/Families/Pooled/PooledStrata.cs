using GpuSurv.Engine.Solvers;
using GpuSurv.Engine.Stratification;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Families.Pooled;

/// <summary>The rows of a stratified pooled regression in the order of its chunks, shared by all fits.</summary>
internal sealed class PooledStrata
{
    // Log odds that stand for a chance of 0 or 1 in a stratum where nobody, or everybody, progresses.
    private const double LargestLogOdds = 35;

    public PooledStrata(
        Workspace workspace,
        PersonIntervals intervals,
        PooledDesign design,
        PersonIntervalTables tables
    )
    {
        PersonInterval[] rows = intervals.Rows;
        RowCount = rows.Length;
        Layout = new RowLayout(workspace, intervals.StrataByRow()!);
        Indicators = workspace.NewRows(design.Intercepts.Count, Layout.Length);
        for (int k = 0; k < design.Intercepts.Count; k++)
            workspace.Upload(
                Indicators[k],
                Layout.Arrange(Array.ConvertAll(rows, row => design.InterceptOf(row) == k ? 1.0 : 0))
            );
        FirstGaps = workspace.Copy(FirstGapsOfChunks(intervals.GapStarts));
        Arranged = tables with
        {
            Units = workspace.Copy([.. Enumerable.Range(0, Layout.Length)]),
            Outcomes = workspace.Copy(Layout.Arrange(Array.ConvertAll(rows, row => row.Outcome))),
            GapRows = Layout.Length,
        };
        Extra Bounded(PooledIntercept intercept) =>
            new(design.NameOf(intercept), intercept.AtMeans, Lower: -LargestLogOdds, Sensitivity: 1)
            {
                Upper = LargestLogOdds,
            };
        Extras = Layout.ForEachStratum([.. design.Intercepts.Select(Bounded)]);
    }

    /// <summary>The number of person-intervals, in the design's order.</summary>
    public int RowCount { get; }

    public RowLayout Layout { get; }

    /// <summary>Every stratum's intercepts, in turn.</summary>
    public Extra[] Extras { get; }

    /// <summary>As <see cref="StratumIntercepts.Indicators"/>.</summary>
    public DoubleRows Indicators { get; }

    /// <summary>As <see cref="StratumIntercepts.FirstGaps"/>.</summary>
    public Ints FirstGaps { get; }

    /// <summary>For <see cref="PooledScoreKernel"/>: every row has a weight and a posterior of its own.</summary>
    public PersonIntervalTables Arranged { get; }

    /// <summary>What a fit takes beyond an unstratified one.</summary>
    public long BytesPerFit
    {
        get
        {
            // The log odds, the scratch, and the two sets of weights by row.
            const int OtherArrays = 5;
            int intercepts = Extras.PerStratum();
            long arrays = OtherArrays + 2 * GapPosterior.Arrays + intercepts;
            return sizeof(double) * arrays * Layout.Length + StrataProfile.BytesPerFit(Layout, intercepts);
        }
    }

    /// <summary>Gaps and chunks are both in order of stratum.</summary>
    private int[] FirstGapsOfChunks(int[] gapStarts)
    {
        int gaps = gapStarts.Length - 1;
        int[] firstGaps = new int[Layout.ChunkCount + 1];
        int gap = 0;
        for (int chunk = 0; chunk < Layout.ChunkCount; chunk++)
        {
            while (gap < gaps && Layout.PlaceOf(gapStarts[gap]) < Layout.PlacesOf(chunk).End)
                gap++;
            firstGaps[chunk + 1] = gap;
        }

        return firstGaps;
    }
}
