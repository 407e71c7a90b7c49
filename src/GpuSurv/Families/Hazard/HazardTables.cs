using System.Runtime.CompilerServices;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Engine.Stratification;
using GpuSurv.Families.Hazard.Histories;
using GpuSurv.Families.Hazard.Piecewise;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Families.Hazard;

/// <summary>A hazard's data on the back end, in the order of a layout. All fits share them.</summary>
internal sealed class HazardTables<THazard>
    where THazard : struct, IHazard
{
    private readonly THazard hazard;
    private readonly DoubleRows observations;
    private readonly int stretches;
    private readonly HistoryTables? history;

    public HazardTables(Workspace workspace, IntervalData subjects, RowLayout layout, THazard hazard)
    {
        IntervalData data = subjects.DesignRows;
        history = subjects.Segments is { } segments ? new(workspace, segments, layout) : null;
        this.hazard = hazard;
        Layout = layout;
        stretches = HazardStretches.Count(data);
        double[] events = [.. Enumerable.Range(0, data.Count).Select(data.ObservationOf)];
        double[] windows = Array.ConvertAll(data.Cutoff, cutoff =>
            double.IsFinite(cutoff) ? Observation.Interval : Observation.Censored
        );
        observations = workspace.NewRows(2, layout.Length);
        workspace.Upload(observations[0], layout.Arrange(events));
        workspace.Upload(observations[1], layout.Arrange(windows));
    }

    public RowLayout Layout { get; }

    /// <summary>The observed likelihood.</summary>
    public SingleIndexObjective CreateObjective(Batch batch, Design design, IReadOnlyList<Extra> extras) =>
        history is null
            ? new HazardObjective<THazard>(batch, design, extras, this)
            : new HistoryObjective<THazard>(batch, design, extras, this, history);

    /// <summary>With the working arrays of one batch.</summary>
    public HazardRows<THazard> For(Batch batch, in RowTerms terms)
    {
        int constantsPerChunk = Doubles.Pad(2 * terms.Extras) + hazard.StagedPerRow * stretches * Layout.ChunkRows;
        return new()
        {
            Terms = terms,
            Hazard = hazard,
            Observations = observations,
            Stretches = stretches,
            InFold = FoldFloors.Marks(batch),
            Derivatives = batch.Workspace.NewRows(2L * stretches * batch.Count, terms.RowCount),
            Constants = batch.Workspace.NewRows((long)batch.Count * terms.Chunks, constantsPerChunk),
        };
    }
}

/// <summary>The ends of each <see cref="Stretch"/>.</summary>
internal static class HazardStretches
{
    public static int Count(IntervalData data) => data.IsRightTruncated ? 3 : 2;

    /// <summary>A stretch that would never end is empty.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static (double From, double To) Of(IntervalData data, int stretch, int row)
    {
        (double from, double to) = stretch switch
        {
            Stretch.Survived => (data.Entry[row], data.Left[row]),
            Stretch.Event => (data.Left[row], data.Right[row]),
            _ => (data.Entry[row], data.Cutoff[row]),
        };
        return (from, double.IsFinite(to) ? to : from);
    }

    /// <summary>Whether a stretch stands for the hazard at an exact time.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsExact(IntervalData data, int stretch, int row) =>
        stretch == Stretch.Event && data.Left[row] == data.Right[row];
}
