using System.Runtime.CompilerServices;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Stratification;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Families.Hazard.Piecewise;

/// <summary>Builds the tables of a <see cref="PiecewiseHazard"/> for some subjects, one piece after another.</summary>
internal sealed class PieceExposures
{
    private readonly Workspace workspace;
    private readonly IntervalData subjects;
    private readonly IntervalData rows;
    private readonly RowLayout layout;
    private readonly double[] cuts;
    private readonly DoubleRows exposures;
    private readonly double[][] times;
    private readonly int[] spans;

    // Strata start their chunks at any multiple of the padding, so their spans are listed that finely.
    private readonly int spanShift;

    public PieceExposures(Workspace workspace, IntervalData subjects, RowLayout layout, double[] cuts)
    {
        this.workspace = workspace;
        this.subjects = subjects;
        rows = subjects.DesignRows;
        this.layout = layout;
        this.cuts = cuts;
        int stretches = HazardStretches.Count(rows);
        exposures = workspace.NewRows(stretches * Pieces, layout.Length);
        times = [.. Enumerable.Range(0, stretches).Select(_ => new double[rows.Count])];
        spanShift = int.Log2(layout.StratumCount == 0 ? RowTerms.ChunkRows : Doubles.Padding);
        spans = new int[PiecewiseHazard.SpanOf(0, (layout.Length >> spanShift) + 1)];
    }

    private int Pieces => cuts.Length + 1;

    /// <summary>
    /// Takes the pieces in order. Returns, by stretch and subject, the time spent in this one, until the next call.
    /// </summary>
    public double[][] Add(int piece)
    {
        for (int stretch = 0; stretch < times.Length; stretch++)
        {
            WriteTimes(rows, stretch, piece, times[stretch]);
            double[] arranged = layout.Arrange(times[stretch]);
            WidenSpans(stretch, piece, arranged);
            workspace.Upload(exposures[stretch * Pieces + piece], arranged);
        }

        if (rows == subjects)
            return times;
        double[][] bySubject = [new double[subjects.Count], new double[subjects.Count]];
        WriteTimes(subjects, Stretch.Survived, piece, bySubject[Stretch.Survived]);
        WriteTimes(subjects, Stretch.Event, piece, bySubject[Stretch.Event]);
        return bySubject;
    }

    /// <summary>Once every piece is added.</summary>
    public HazardTables<PiecewiseHazard> Tables(double[] units, double[] foldFloors)
    {
        var hazard = new PiecewiseHazard
        {
            Exposures = exposures,
            Pieces = Pieces,
            Units = workspace.Copy(units),
            Spans = workspace.Copy(spans),
            SpanShift = spanShift,
            FoldFloors = workspace.Copy(foldFloors),
        };
        return new(workspace, subjects, layout, hazard);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WriteTimes(IntervalData data, int stretch, int piece, double[] byRow)
    {
        double start = piece == 0 ? 0 : cuts[piece - 1];
        double end = piece == cuts.Length ? double.PositiveInfinity : cuts[piece];
        for (int row = 0; row < byRow.Length; row++)
        {
            (double from, double to) = HazardStretches.Of(data, stretch, row);
            if (HazardStretches.IsExact(data, stretch, row))
                byRow[row] = to > start && to <= end ? 1 : 0;
            else
                byRow[row] = PiecewiseBaseline.Overlap(start, end, from, to);
        }
    }

    /// <summary>Takes a piece into the span of each chunk that spends time there.</summary>
    private void WidenSpans(int stretch, int piece, double[] arranged)
    {
        for (int chunk = 0; chunk < layout.ChunkCount; chunk++)
        {
            (int first, int end) = layout.PlacesOf(chunk);
            if (!arranged.AsSpan(first..Math.Min(end, arranged.Length)).ContainsAnyExcept(0.0))
                continue;
            for (int block = first >> spanShift; block <= (end - 1) >> spanShift; block++)
            {
                int span = PiecewiseHazard.SpanOf(stretch, block);
                bool isEmpty = spans[span + 1] == 0;
                if (isEmpty)
                    spans[span] = piece;
                spans[span + 1] = piece + 1;
            }
        }
    }
}
