namespace GpuSurv;

/// <summary>The Weibull model bound to its data.</summary>
internal sealed class WeibullLikelihood : HazardLikelihood
{
    private readonly double logTypicalTime;
    private readonly HazardTables<WeibullHazard> tables;

    public WeibullLikelihood(IntervalData data, Design design, Job job)
        : base(data, design)
    {
        // Measuring time from the middle of the data keeps the two parameters nearly uncorrelated, in any unit.
        logTypicalTime =
            Enumerable
                .Range(0, data.Count)
                .Sum(i => data.Weights[i] * Math.Log(double.IsFinite(data.Right[i]) ? data.Right[i] : data.Left[i]))
            / data.Weights.Sum();
        Extras =
        [
            new("the Weibull rate", Math.Log(data.CrudeRate()) + logTypicalTime),
            new("the Weibull shape", 0, Sensitivity: 8),
        ];
        IntervalData rows = data.DesignRows;
        int stretches = HazardStretches.Count(rows);
        DoubleRows times = job.Workspace.NewRows(2 * stretches, rows.Count);
        double[] ends = new double[rows.Count];
        double[] gaps = new double[rows.Count];
        for (int stretch = 0; stretch < stretches; stretch++)
        {
            for (int row = 0; row < rows.Count; row++)
            {
                (double from, double to) = HazardStretches.Of(rows, stretch, row);
                bool exact = stretch == Stretch.Event && rows.Left[row] == rows.Right[row];
                ends[row] = to > from || exact ? Math.Log(to) - logTypicalTime : 0;
                gaps[row] =
                    exact ? -1 / to
                    : to == from ? 0
                    : from == 0 ? WeibullHazard.FromZero
                    : Elementary.Log1p<One>((to - from) / from).Value;
            }

            job.Workspace.Upload(times[2 * stretch], ends);
            job.Workspace.Upload(times[2 * stretch + 1], gaps);
        }

        tables = new(job.Workspace, data, new WeibullHazard { Times = times });
    }

    public override string Name => WeibullFamily.ModelName;

    public override IReadOnlyList<Extra> Extras { get; }

    public override long BytesPerFit => base.BytesPerFit + sizeof(double) * 9L * (Design.RowCount + RowTerms.ChunkRows);

    public override SingleIndexObjective CreateObjective(Batch batch, Design columns) =>
        tables.CreateObjective(batch, columns, Extras.Count);

    public override double[] Reported(double[] parameters) =>
        [.. parameters[..^2], parameters[^2] / Math.Exp(parameters[^1]) - logTypicalTime, parameters[^1]];

    public override double ReportedSlope(double[] parameters, int reported, int extra) =>
        reported == 1 ? extra : (extra == 0 ? 1 : -parameters[^2]) / Math.Exp(parameters[^1]);

    public override HazardLikelihood With(Design columns, Job job) => new WeibullLikelihood(Data, columns, job);

    public override Baseline BaselineOf(Solution solution, Job job)
    {
        double[] reported = Reported(solution.Parameters);
        return new WeibullBaseline(Math.Exp(reported[^1]), Math.Exp(reported[^2]));
    }
}
