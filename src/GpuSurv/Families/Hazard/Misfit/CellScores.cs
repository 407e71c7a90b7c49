using System.Runtime.CompilerServices;
using GpuSurv.Analyses.Prediction;
using GpuSurv.Data.Cohorts;
using GpuSurv.Engine.Samples;

namespace GpuSurv.Families.Hazard.Misfit;

/// <summary>
/// The scores of one stratum of a fitted proportional hazards model for multiplying its hazard by exp(θ) in each cell
/// of a grid, with the linear predictors held fixed.
/// </summary>
internal sealed class CellScores
{
    // Further units are added to these, each with a random sign. That leaves the expected sum of squares as it is, and
    // this many squares estimate a variance to 6%.
    private const int MostUnits = 512;
    private const long SignKey = 1;

    private readonly IntervalData data;
    private readonly SubjectScore subject;

    /// <param name="data">The rows.</param>
    /// <param name="grid">The cells.</param>
    /// <param name="baseline">The stratum's.</param>
    /// <param name="predictors">As <see cref="Predictors"/> gives them.</param>
    /// <param name="stratum">Its number.</param>
    public CellScores(IntervalData data, CellGrid grid, Baseline baseline, double[] predictors, int stratum)
    {
        this.data = data;
        Baseline = baseline;
        subject = new SubjectScore(data.DesignRows, grid, baseline, predictors);
        int[] designStarts = data.DesignRows.StratumStarts;
        Residuals = new(designStarts[stratum + 1] - designStarts[stratum]);
        var sums = new SumsByEdge(grid.Edges.Length);
        for (int row = data.StratumStarts[stratum]; row < data.StratumStarts[stratum + 1]; row++)
            Add(row, sums);

        Score = subject.ByCell(sums.Score);
        Exposure = subject.ByCell(sums.Exposure);
        double[][] byEdgeAndCell = Array.ConvertAll(sums.Products, subject.ByCell);
        Products = [.. Score.Select((_, cell) => subject.ByCell(Array.ConvertAll(byEdgeAndCell, line => line[cell])))];
        UnitScores = [.. sums.Units.Select(unit => (unit.Key, subject.ByCell(unit.Value)))];
    }

    public Baseline Baseline { get; }

    /// <summary>By cell.</summary>
    public double[] Score { get; }

    /// <summary>
    /// The weighted sum of the subjects' outer products, which stays positive under right truncation. It estimates the
    /// information under a sandwich, and otherwise the scores' covariance.
    /// </summary>
    public double[][] Products { get; }

    /// <summary>Under a sandwich, the independent units' scores by cell. Otherwise empty.</summary>
    public (int Unit, double[] Score)[] UnitScores { get; }

    /// <summary>
    /// By cell, the events to be expected in the time that subjects are known to have spent there free of the event.
    /// </summary>
    public double[] Exposure { get; }

    /// <summary>
    /// For each of the stratum's <see cref="IntervalData.DesignRows"/>, the score for its linear predictor.
    /// </summary>
    public List<double> Residuals { get; }

    /// <summary>False where a baseline is infinite, as in a stratum that nobody survives.</summary>
    public bool IsFinite => Array.TrueForAll(Products, line => Array.TrueForAll(line, double.IsFinite));

    /// <summary>By position in the cohort of <see cref="IntervalData.DesignRows"/>, with the offset.</summary>
    public static double[] Predictors(IntervalData data, FitResult fit) =>
        new RiskScores(fit, NewSubjects.Of(data.DesignRows.Cohort)).All();

    /// <summary>
    /// What multiplies the square of a row's score in a variance, if rows are independent. A weight that counts
    /// subjects stands for so many scores. Any other weight multiplies one score.
    /// </summary>
    public static double VarianceWeight(Population population, int row)
    {
        double weight = population.Weights[row];
        if (population.NeedsSandwich)
            return weight * weight / population.Frequencies[row];
        return population.IsCounted ? weight : weight * weight;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Add(int row, SumsByEdge sums)
    {
        Population population = data.Population;
        double weight = data.Weights[row];
        (int first, int end) = data.Segments?.Of(row) ?? (row, row + 1);
        subject.StartWithSurvival(first, end);
        AddScore(sums.Exposure, -weight);
        subject.AddEventAndWindow(first, end);
        AddScore(sums.Score, weight);
        for (int part = 0; part < end - first; part++)
            Residuals.Add(subject.Residual(part));

        double productWeight = population.NeedsSandwich ? weight : VarianceWeight(population, row);
        for (int place = 0; place < subject.Edges.Length; place++)
            AddScore(sums.Products[subject.Edges[place]], productWeight * subject.Slopes[place]);
        if (population.NeedsSandwich)
            AddToUnit(row, sums);
    }

    private void AddToUnit(int row, SumsByEdge sums)
    {
        IndependentUnits units = data.Population.Units;
        int unit = units.Of(row);
        double sign = CounterRandom.Uniform(SignKey, unit) < 0.5 ? -1 : 1;
        double weight = (units.RowWeights?[row] ?? 1) * Math.Sqrt(units.Frequencies[unit]);
        if (!sums.Units.TryGetValue(unit % MostUnits, out double[]? score))
        {
            score = new double[sums.Score.Length];
            sums.Units.Add(unit % MostUnits, score);
        }

        AddScore(score, sign * weight);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void AddScore(double[] byEdge, double multiple)
    {
        ReadOnlySpan<int> edges = subject.Edges;
        ReadOnlySpan<double> slopes = subject.Slopes;
        for (int place = 0; place < edges.Length; place++)
            byEdge[edges[place]] += multiple * slopes[place];
    }

    private sealed class SumsByEdge(int edges)
    {
        public double[] Score { get; } = new double[edges];

        public double[] Exposure { get; } = new double[edges];

        public double[][] Products { get; } = [.. Enumerable.Range(0, edges).Select(_ => new double[edges])];

        public Dictionary<int, double[]> Units { get; } = [];
    }
}
