using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Hazard.Weibull;

/// <summary>The Weibull model bound to its data. <see cref="WeibullHazard"/> says what its two extras are.</summary>
internal sealed class WeibullLikelihood : HazardLikelihood
{
    // A unit of the log shape moves the log hazard of the earliest and latest rows several times as far as one of the
    // log level does.
    private const double ShapeSensitivity = 8;

    // In a small stratum the best shape can be zero, or infinite; with exact times the likelihood is then infinite too.
    // So a stratum's shape stays between these two, divided by the standard deviation of all log times. A Weibull
    // sample's own is 1.28 on that scale.
    private const double FlattestShape = 0.02;
    private const double SteepestShape = 50;

    // The log hazard is level + log shape + shape·log t. Above about this shape, on the same scale, the last term
    // rules, so ridges are straight in the shape; below it they are straight in its logarithm.
    private const double ShapeOfStraightRidges = 0.5;

    // For data with one time only, such as a single visit.
    private const double LeastSpread = 1e-3;

    // The sum and two derivatives, for each of up to three stretches.
    private const int StagedArrays = 9;

    private readonly double logTypicalTime;
    private readonly HazardTables<WeibullHazard> tables;

    public WeibullLikelihood(IntervalData data, Design design, Job job)
        : base(data, design, job)
    {
        // Measuring time from the middle of the data keeps the two parameters nearly uncorrelated, in any unit.
        logTypicalTime = MeanOverRows(LogLastSeen);
        Extra level = new("the Weibull rate", Math.Log(data.CrudeRate()) + logTypicalTime);
        Extra shape = new("the Weibull shape", 0, Sensitivity: ShapeSensitivity);
        Extras = Layout.ForEachStratum([level, Layout.StratumCount == 0 ? shape : Bounded(shape)]);
        tables = Tabulate(job.Workspace);
    }

    public override string Name => WeibullFamily.ModelName;

    public override IReadOnlyList<Extra> Extras { get; }

    public override int LevelCount => 1;

    public override long BytesPerFit =>
        base.BytesPerFit + sizeof(double) * (long)StagedArrays * Layout.ChunkCount * Layout.ChunkRows;

    /// <summary>A replicate can leave a stratum with no event, and a log rate of minus infinity.</summary>
    public override double LargestExtraDeviation => Layout.StratumCount == 0 ? double.PositiveInfinity : 3;

    public override SingleIndexObjective CreateObjective(Batch batch, Design columns) =>
        tables.CreateObjective(batch, columns, Extras);

    /// <summary>Each baseline's log rate and log shape.</summary>
    public override double[] Reported(double[] parameters)
    {
        double[] reported = [.. parameters];
        for (int level = Columns.Count; level < reported.Length; level += 2)
            reported[level] = LogRate(parameters.AsSpan(level, 2));
        return reported;
    }

    public override double ReportedSlope(double[] parameters, int reported, int extra)
    {
        bool isLogShape = reported % 2 == 1;
        if (isLogShape || reported / 2 != extra / 2)
            return reported == extra ? 1 : 0;
        double level = parameters[Columns.Count + reported];
        double shape = Math.Exp(parameters[Columns.Count + reported + 1]);
        return (extra == reported ? 1 : -level) / shape;
    }

    public override HazardLikelihood With(Design columns, Job job) => new WeibullLikelihood(Data, columns, job);

    protected override Baseline BaselineFrom(ReadOnlySpan<double> extras) =>
        new WeibullBaseline(Math.Exp(extras[1]), Math.Exp(LogRate(extras)));

    /// <summary>As <see cref="WeibullHazard.Times"/> describes it.</summary>
    private static double Gap(double from, double to)
    {
        if (to == from)
            return 0;
        return from == 0 ? WeibullHazard.FromZero : Elementary.Log1p<One>((to - from) / from).Value;
    }

    private double LogRate(ReadOnlySpan<double> extras) => extras[0] / Math.Exp(extras[1]) - logTypicalTime;

    private double LogLastSeen(int row) =>
        Math.Log(double.IsFinite(Data.Right[row]) ? Data.Right[row] : Data.Left[row]);

    private double MeanOverRows(Func<int, double> value) =>
        Enumerable.Range(0, Data.Count).Sum(row => Data.Weights[row] * value(row)) / Data.Weights.Sum();

    private Extra Bounded(Extra logShape)
    {
        double variance = MeanOverRows(row => Math.Pow(LogLastSeen(row) - logTypicalTime, 2));
        double spread = Math.Max(LeastSpread, Math.Sqrt(variance));
        return logShape with
        {
            Lower = Math.Min(logShape.Start, Math.Log(FlattestShape / Math.Max(1, spread))),
            Upper = Math.Max(logShape.Start, Math.Log(SteepestShape / spread)),
            ExponentialAbove = Math.Log(ShapeOfStraightRidges / spread),
        };
    }

    private HazardTables<WeibullHazard> Tabulate(Workspace workspace)
    {
        IntervalData rows = Data.DesignRows;
        int stretches = HazardStretches.Count(rows);
        DoubleRows times = workspace.NewRows(2 * stretches, Layout.Length);
        double[] ends = new double[rows.Count];
        double[] gaps = new double[rows.Count];
        for (int stretch = 0; stretch < stretches; stretch++)
        {
            for (int row = 0; row < rows.Count; row++)
            {
                (double from, double to) = HazardStretches.Of(rows, stretch, row);
                bool exact = HazardStretches.IsExact(rows, stretch, row);
                ends[row] = to > from || exact ? Math.Log(to) - logTypicalTime : 0;
                gaps[row] = exact ? -1 / to : Gap(from, to);
            }

            workspace.Upload(times[2 * stretch], Layout.Arrange(ends));
            workspace.Upload(times[2 * stretch + 1], Layout.Arrange(gaps));
        }

        return new(workspace, Data, Layout, new WeibullHazard { Times = times, ChunkRows = Layout.ChunkRows });
    }
}
