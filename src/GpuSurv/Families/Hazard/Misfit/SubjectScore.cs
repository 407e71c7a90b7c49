using System.Runtime.CompilerServices;
using GpuSurv.Engine.Samples;

namespace GpuSurv.Families.Hazard.Misfit;

/// <summary>
/// One subject's score, at a time, for the baseline's cumulative hazards at the edges of a grid. Its likelihood sees
/// the baseline only at a few times, and each lies between two edges, so the cost does not depend on the number of
/// cells.
/// </summary>
internal sealed class SubjectScore
{
    private readonly IntervalData rows;
    private readonly CellGrid grid;
    private readonly Baseline baseline;
    private readonly double[] predictors;
    private readonly double[] hazardAtEdge;

    // The edges that the score depends on, its derivatives by them, and for each edge its place in those or −1.
    private readonly int[] edges;
    private readonly double[] slopes;
    private readonly int[] places;
    private int length;

    // The subject's rows, each with its stretch of the term at hand.
    private Part[] parts = [];

    /// <param name="rows">As <see cref="IntervalData.DesignRows"/>.</param>
    /// <param name="grid">The edges.</param>
    /// <param name="baseline">That of the subjects who will be scored.</param>
    /// <param name="predictors">By position in the rows' cohort.</param>
    public SubjectScore(IntervalData rows, CellGrid grid, Baseline baseline, double[] predictors)
    {
        this.rows = rows;
        this.grid = grid;
        this.baseline = baseline;
        this.predictors = predictors;
        hazardAtEdge = Array.ConvertAll(grid.Edges, edge => baseline.CumulativeHazard(edge));
        edges = new int[hazardAtEdge.Length];
        slopes = new double[edges.Length];
        places = [.. Enumerable.Repeat(-1, edges.Length)];
    }

    public ReadOnlySpan<int> Edges => edges.AsSpan(0, length);

    public ReadOnlySpan<double> Slopes => slopes.AsSpan(0, length);

    /// <summary>The score for the linear predictor of one of the subject's rows, counted from its first.</summary>
    public double Residual(int part) => parts[part].Residual;

    /// <summary>Starts on the subject who has some rows, with the term −Σ risk·{H(left) − H(entry)}.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void StartWithSurvival(int first, int end)
    {
        foreach (int edge in Edges)
            places[edge] = -1;
        length = 0;
        if (parts.Length < end - first)
            parts = new Part[2 * (end - first)];
        for (int row = first; row < end; row++)
        {
            ref Part part = ref parts[row - first];
            part = new Part
            {
                Risk = Math.Exp(predictors[rows.Rows[row]]),
                From = Locate(rows.Entry[row]),
                To = Locate(rows.Left[row]),
            };
            AddStretch(ref part, -part.Risk);
        }
    }

    /// <summary>Adds the terms f(left, right) − f(entry, cutoff), as in <see cref="HistoryTerms"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddEventAndWindow(int first, int end)
    {
        for (int row = first; row < end; row++)
        {
            if (rows.Left[row] == rows.Right[row])
                AddExactTime(ref parts[row - first], grid.CellOf(rows.Left[row]));
        }

        AddChanceOfEvent(first, end, rows.Left, rows.Right, sign: 1);
        AddChanceOfEvent(first, end, rows.Entry, rows.Cutoff, sign: -1);
    }

    /// <summary>
    /// Turns derivatives by the edges' cumulative hazards into those by the cells' log hazards. A cell's adds that
    /// cell's mass to the cumulative hazard at every later edge.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] ByCell(double[] byEdge)
    {
        double[] byCell = new double[grid.Count];
        double later = 0;
        for (int cell = grid.Count - 1; cell >= 0; cell--)
        {
            later += byEdge[cell + 1];
            byCell[cell] = Mass(cell) * later;
        }

        return byCell;
    }

    private double Mass(int cell) => hazardAtEdge[cell + 1] - hazardAtEdge[cell];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Position Locate(double time)
    {
        int cell = grid.CellOf(time);
        double start = grid.Edges[cell];
        double mass = Mass(cell);
        double share = 0;
        if (time > start && mass != 0)
        {
            share =
                baseline is PiecewiseBaseline
                    ? (time - start) / (grid.Edges[cell + 1] - start)
                    : (baseline.CumulativeHazard(time) - hazardAtEdge[cell]) / mass;
        }

        return new(cell, share, hazardAtEdge[cell] + share * mass);
    }

    /// <summary>
    /// The term log(1 − e^−x), whose derivative is 1/(e^x − 1). x sums the rows that have such a stretch.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddChanceOfEvent(int first, int end, double[] starts, double[] ends, double sign)
    {
        bool HasStretch(int row) => starts[row] < ends[row] && double.IsFinite(ends[row]);
        double x = 0;
        for (int row = first; row < end; row++)
        {
            if (!HasStretch(row))
                continue;
            ref Part part = ref parts[row - first];
            part.From = Locate(starts[row]);
            part.To = Locate(ends[row]);
            x += part.Risk * (part.To.Hazard - part.From.Hazard);
        }

        if (x == 0)
            return;
        double odds = Elementary.Expm1(x);
        for (int row = first; row < end; row++)
        {
            double slope = parts[row - first].Risk / odds;
            if (HasStretch(row) && double.IsFinite(slope))
                AddStretch(ref parts[row - first], sign * slope);
        }
    }

    /// <summary>The log hazard at an exact time rises with its cell's.</summary>
    private void AddExactTime(ref Part part, int cell)
    {
        if (Mass(cell) == 0)
            return;
        Add(cell, -1 / Mass(cell));
        Add(cell + 1, 1 / Mass(cell));
        part.Residual += 1;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddStretch(ref Part part, double slope)
    {
        Add(part.From.Cell, -slope * (1 - part.From.Share));
        Add(part.From.Cell + 1, -slope * part.From.Share);
        Add(part.To.Cell, slope * (1 - part.To.Share));
        Add(part.To.Cell + 1, slope * part.To.Share);
        part.Residual += slope * (part.To.Hazard - part.From.Hazard);
    }

    // Terms at one edge are merged before they are squared, because those of a short interval are huge and nearly
    // cancel.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Add(int edge, double slope)
    {
        if (edge == 0 || slope == 0)
            return;
        if (places[edge] < 0)
        {
            places[edge] = length;
            edges[length] = edge;
            slopes[length] = 0;
            length++;
        }

        slopes[places[edge]] += slope;
    }

    /// <summary>
    /// A time's cell, the share of that cell's cumulative hazard before it, and its own cumulative hazard.
    /// </summary>
    private readonly record struct Position(int Cell, double Share, double Hazard);

    private struct Part
    {
        public double Risk;
        public double Residual;
        public Position From;
        public Position To;
    }
}
