using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>
/// The scores of a fitted proportional hazards model for multiplying its hazard by exp(θ) in each cell of a grid, with
/// the linear predictors held fixed. Their covariance is the sum of the rows' outer products, which stays positive
/// under right truncation.
/// </summary>
/// <remarks>
/// A row's likelihood sees the baseline only through the cumulative hazard at up to four times, and each of those lies
/// between two edges. So the sums are taken over the cumulative hazards at the edges, at a cost that does not depend on
/// the number of cells.
/// </remarks>
internal sealed class CellScores
{
    private readonly CellGrid grid;
    private readonly Baseline baseline;
    private readonly double[] hazardAtEdge;

    // The score of the row at hand: the edges that it depends on, and its derivatives by their cumulative hazards.
    private readonly int[] rowEdges = new int[8];
    private readonly double[] rowSlopes = new double[8];
    private int rowLength;
    private double rowResidual;

    public CellScores(IntervalData data, CellGrid grid, FitResult fit)
    {
        this.grid = grid;
        baseline = fit.BaselineAtMeans!;
        hazardAtEdge = Array.ConvertAll(grid.Edges, edge => baseline.CumulativeHazard(edge));
        int edges = grid.Edges.Length;
        Residuals = new double[data.Count];
        double[] score = new double[edges];
        double[] survivors = new double[edges];
        double[][] covariance = Array.ConvertAll(score, _ => new double[edges]);
        double[] predictors = new RiskScores(fit, NewSubjects.Of(data.Cohort)).All();
        Accumulate(data, predictors, score, covariance, survivors);
        Score = ByCell(score);
        double[][] halfway = Array.ConvertAll(covariance, ByCell);
        Covariance = [.. Score.Select((_, cell) => ByCell(Array.ConvertAll(halfway, line => line[cell])))];
        Exposure = ByCell(survivors);
    }

    /// <summary>By cell.</summary>
    public double[] Score { get; }

    public double[][] Covariance { get; }

    /// <summary>
    /// By cell, the events to be expected in the time that subjects are known to have spent there free of the event.
    /// </summary>
    public double[] Exposure { get; }

    /// <summary>By row, the weighted score for the linear predictor.</summary>
    public double[] Residuals { get; }

    /// <summary>The weight of a typical event: 1 where weights count subjects.</summary>
    public double EventWeight { get; private set; }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Accumulate(
        IntervalData data,
        double[] predictors,
        double[] score,
        double[][] covariance,
        double[] survivors
    )
    {
        // A weight that counts subjects stands for so many independent scores. Any other weight multiplies one score.
        bool counts = data.Population.IsCounted;
        double eventVariance = 0;
        for (int row = 0; row < data.Count; row++)
        {
            double risk = Math.Exp(predictors[data.Rows[row]]);
            double weight = data.Weights[row];
            double variance = counts ? weight : weight * weight;
            eventVariance += double.IsFinite(data.Right[row]) ? variance : 0;
            rowLength = 0;
            rowResidual = 0;

            // The log-likelihood is −risk·{H(left) − H(entry)} + f(left, right) − f(entry, cutoff), as in HazardRows.
            Position entry = Locate(data.Entry[row]);
            Position left = Locate(data.Left[row]);
            AddStretch(entry, left, -risk);
            for (int a = 0; a < rowLength; a++)
                survivors[rowEdges[a]] -= weight * rowSlopes[a];
            if (data.Left[row] == data.Right[row])
                AddExactTime(left.Cell);
            else if (double.IsFinite(data.Right[row]))
                AddChanceOfEvent(left, Locate(data.Right[row]), risk, sign: 1);
            if (double.IsFinite(data.Cutoff[row]))
                AddChanceOfEvent(entry, Locate(data.Cutoff[row]), risk, sign: -1);

            Residuals[row] = weight * rowResidual;
            for (int a = 0; a < rowLength; a++)
            {
                score[rowEdges[a]] += weight * rowSlopes[a];
                double[] line = covariance[rowEdges[a]];
                for (int b = 0; b < rowLength; b++)
                    line[rowEdges[b]] += variance * rowSlopes[a] * rowSlopes[b];
            }
        }

        EventWeight = eventVariance / data.Population.Events;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Position Locate(double time)
    {
        int cell = grid.CellOf(time);
        double start = grid.Edges[cell];
        double mass = Mass(cell);
        double share =
            time <= start || mass == 0 ? 0
            : baseline is PiecewiseBaseline ? (time - start) / (grid.Edges[cell + 1] - start)
            : (baseline.CumulativeHazard(time) - hazardAtEdge[cell]) / mass;
        return new(cell, share, hazardAtEdge[cell] + share * mass);
    }

    /// <summary>The term log(1 − e^−x), whose derivative is 1/(e^x − 1).</summary>
    private void AddChanceOfEvent(Position from, Position to, double risk, double sign)
    {
        double slope = risk / Elementary.Expm1(risk * (to.Hazard - from.Hazard));
        if (double.IsFinite(slope))
            AddStretch(from, to, sign * slope);
    }

    /// <summary>The log hazard at an exact time rises by its cell's θ.</summary>
    private void AddExactTime(int cell)
    {
        if (Mass(cell) == 0)
            return;
        Add(cell, -1 / Mass(cell));
        Add(cell + 1, 1 / Mass(cell));
        rowResidual += 1;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddStretch(Position from, Position to, double slope)
    {
        Add(from.Cell, -slope * (1 - from.Share));
        Add(from.Cell + 1, -slope * from.Share);
        Add(to.Cell, slope * (1 - to.Share));
        Add(to.Cell + 1, slope * to.Share);
        rowResidual += slope * (to.Hazard - from.Hazard);
    }

    // Terms at one edge are merged before they are squared, because those of a short interval are huge and nearly
    // cancel.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Add(int edge, double slope)
    {
        if (edge == 0 || slope == 0)
            return;
        int place = 0;
        while (place < rowLength && rowEdges[place] != edge)
            place++;
        if (place == rowLength)
        {
            rowEdges[place] = edge;
            rowSlopes[place] = 0;
            rowLength = rowLength + 1;
        }
        rowSlopes[place] += slope;
    }

    private double Mass(int cell) => hazardAtEdge[cell + 1] - hazardAtEdge[cell];

    /// <summary>A cell's θ adds that cell's mass to the cumulative hazard at every later edge.</summary>
    private double[] ByCell(double[] byEdge)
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

    /// <summary>
    /// A time's cell, the share of that cell's cumulative hazard before it, and its own cumulative hazard.
    /// </summary>
    private readonly record struct Position(int Cell, double Share, double Hazard);
}
