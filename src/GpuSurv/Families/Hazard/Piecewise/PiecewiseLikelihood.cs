using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>The piecewise-constant model bound to its data.</summary>
internal sealed class PiecewiseLikelihood : HazardLikelihood
{
    // The unit of PiecewiseHazard as a share of the crude rate.
    private const double UnitShare = 1e-4;

    private readonly Cuts choice;
    private readonly double[] cuts;
    private readonly double[] units;
    private readonly HazardTables<PiecewiseHazard> tables;
    private readonly Lazy<DoubleRows> beforeEntry;

    public PiecewiseLikelihood(IntervalData data, Design design, Cuts choice, Job job)
        : base(data, design)
    {
        this.choice = choice;
        cuts = choice.Times;
        int pieces = cuts.Length + 1;
        int stretches = HazardStretches.Count(data);
        Workspace workspace = job.Workspace;
        IntervalData rows = data.DesignRows;
        MemoryBudget.Require(
            sizeof(double) * 8L * pieces * rows.Count,
            $"A model with {pieces:N0} pieces",
            "Use fewer pieces."
        );
        DoubleRows exposures = workspace.NewRows(stretches * pieces, rows.Count);
        units = new double[pieces];
        Floors = new double[pieces];
        double crude = data.CrudeRate();
        double[][] times = [.. Enumerable.Range(0, stretches).Select(_ => new double[rows.Count])];
        double[][] bySubject = rows == data ? times : [new double[data.Count], new double[data.Count]];
        int[] spans = new int[PiecewiseHazard.SpanOf(0, rows.Count + RowTerms.ChunkRows)];
        for (int piece = 0; piece < pieces; piece++)
        {
            for (int stretch = 0; stretch < stretches; stretch++)
            {
                WriteExposures(rows, stretch, piece, times[stretch]);
                WidenSpans(stretch, piece, times[stretch], spans);
                workspace.Upload(exposures[stretch * pieces + piece], times[stretch]);
            }

            for (int stretch = 0; stretch <= Stretch.Event && rows != data; stretch++)
                WriteExposures(data, stretch, piece, bySubject[stretch]);
            units[piece] =
                UnitShare
                * (
                    StartingRate(bySubject[Stretch.Survived], bySubject[Stretch.Event])
                        is > 0
                            and < double.PositiveInfinity
                            and var rate
                        ? rate
                        : crude
                );
            Floors[piece] = FoldFloors.Of(data, bySubject[Stretch.Survived], bySubject[Stretch.Event]);
        }

        Extras =
        [
            .. units.Select(
                (_, piece) =>
                    new Extra($"the rate on {PieceName(piece)}", Math.Log(1 + 1 / UnitShare), Lower: 0)
                    {
                        LargestPush = 1e-8 / PiecewiseHazard.Floor,
                    }
            ),
        ];
        tables = new(
            workspace,
            data,
            new PiecewiseHazard
            {
                Exposures = exposures,
                Pieces = pieces,
                Units = workspace.Copy(units),
                Spans = workspace.Copy(spans),
                FoldFloors = workspace.Copy(Floors),
            }
        );
        beforeEntry = new(() =>
        {
            DoubleRows rows = workspace.NewRows(pieces, data.Count);
            for (int piece = 0; piece < pieces; piece++)
            {
                workspace.Upload(
                    rows[piece],
                    Array.ConvertAll(data.Entry, entry => PiecewiseBaseline.Overlap(cuts, piece, 0, entry))
                );
            }
            return rows;
        });
    }

    public override string Name => PiecewiseFamily.ModelName;

    public override IReadOnlyList<Extra> Extras { get; }

    /// <summary>By piece, as <see cref="FoldFloors"/> gives them.</summary>
    public double[] Floors { get; }

    public override bool ExtrasMustBeFinite => false;

    public override bool IsShapeAccepted => choice.IsAccepted;

    /// <summary>A replicate with no event in a piece has a log rate of minus infinity.</summary>
    public override double LargestExtraDeviation => 3;

    public override SingleIndexObjective CreateObjective(Batch batch, Design columns)
    {
        if (batch.Solver != SolverKind.Em)
            return tables.CreateObjective(batch, columns, units.Length);
        return Data.Segments is null
            ? new PiecewiseEmObjective(batch, columns, units.Length, tables, beforeEntry.Value)
            : throw new InputException(
                "The piecewise model's EM algorithm does not work with a history. The default solver finds the same maximum."
            );
    }

    public override double[] Reported(double[] parameters)
    {
        double[] reported = [.. parameters];
        for (int piece = 0; piece < units.Length; piece++)
            reported[Columns.Count + piece] = Math.Log(Rate(parameters, piece));
        return reported;
    }

    public override double ReportedSlope(double[] parameters, int reported, int extra) =>
        reported == extra
            ? PiecewiseHazard.RateSlope(units[extra], Rate(parameters, extra)) / Rate(parameters, extra)
            : 0;

    public override HazardLikelihood With(Design columns, Job job) =>
        new PiecewiseLikelihood(Data, columns, choice, job);

    public override Baseline BaselineOf(Solution solution, Job job)
    {
        double[] rates =
        [
            .. units.Select(
                (_, piece) => solution.Parameters[Columns.Count + piece] == 0 ? 0 : Rate(solution.Parameters, piece)
            ),
        ];
        for (int piece = 0; piece < rates.Length && solution.Converged; piece++)
        {
            // Refined cuts mark off a time with no events on purpose.
            if (rates[piece] == 0 && !choice.IsRefined)
            {
                job.Warn(
                    $"The hazard on {PieceName(piece)} is estimated as zero: no event has to lie there. "
                        + "Fewer pieces may suit these data."
                );
            }
            else if (rates[piece] != 0 && solution.Information?.IsFlat(Columns.Count + piece) == true)
            {
                job.Warn(
                    $"The data do not determine the hazard on {PieceName(piece)}, "
                        + "so do not use that rate or predict into it. Choose fewer or other cuts."
                );
            }
        }

        return new PiecewiseBaseline(cuts, rates) { IsRefined = choice.IsRefined };
    }

    private double Rate(double[] parameters, int piece) =>
        PiecewiseHazard.Rate(units[piece], parameters[Columns.Count + piece]);

    private string PieceName(int piece) =>
        $"({(piece == 0 ? 0 : cuts[piece - 1]):G6}, {(piece == cuts.Length ? "∞)" : $"{cuts[piece]:G6}]")}";

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WriteExposures(IntervalData rows, int stretch, int piece, double[] times)
    {
        double start = piece == 0 ? 0 : cuts[piece - 1];
        double end = piece == cuts.Length ? double.PositiveInfinity : cuts[piece];
        for (int row = 0; row < times.Length; row++)
        {
            (double from, double to) = HazardStretches.Of(rows, stretch, row);
            bool exact = stretch == Stretch.Event && rows.Left[row] == rows.Right[row];
            times[row] = exact ? (to > start && to <= end ? 1 : 0) : PiecewiseBaseline.Overlap(start, end, from, to);
        }
    }

    /// <summary>Takes a piece into the span of each chunk that spends time there. Pieces come in order.</summary>
    private static void WidenSpans(int stretch, int piece, double[] times, int[] spans)
    {
        for (int first = 0; first < times.Length; first += RowTerms.ChunkRows)
        {
            if (!times.AsSpan(first, Math.Min(RowTerms.ChunkRows, times.Length - first)).ContainsAnyExcept(0.0))
                continue;
            int span = PiecewiseHazard.SpanOf(stretch, first);
            bool isEmpty = spans[span + 1] == 0;
            spans[span] = isEmpty ? piece : spans[span];
            spans[span + 1] = piece + 1;
        }
    }

    /// <summary>Events over time at risk in a piece, with each event spread evenly over its interval.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double StartingRate(double[] survived, double[] inside)
    {
        double events = 0;
        double time = 0;
        for (int row = 0; row < survived.Length; row++)
        {
            double width = Data.Right[row] - Data.Left[row];
            events += Data.Weights[row] * (width == 0 ? inside[row] : inside[row] / width);
            time += Data.Weights[row] * (survived[row] + (width == 0 ? 0 : inside[row] / 2));
        }

        return events / time;
    }
}

/// <summary>The Q function of the penalised EM algorithm of Wu and Cook (2015).</summary>
internal sealed class PiecewiseEmObjective : SingleIndexObjective
{
    private const int CostPerChunk = 1000 * RowTerms.ChunkRows;

    private readonly Expectations step;

    public PiecewiseEmObjective(
        Batch batch,
        Design design,
        int pieces,
        HazardTables<PiecewiseHazard> tables,
        DoubleRows beforeEntry
    )
        : base(batch, design, pieces) =>
        step = new Expectations
        {
            Rows = tables.For(batch, Terms),
            Tables = batch.Workspace.NewRows(batch.Count * (2L * pieces + 1), design.RowCount),
            BeforeEntry = beforeEntry,
        };

    public override bool IsSurrogate => true;

    public override void Anchor(FitList fits)
    {
        RowTerms terms = Predict(fits);
        Batch.Workspace.Run(new ExpectationKernel { Step = For(terms) }, terms.Items, CostPerChunk);
    }

    protected override void Score(in RowTerms terms) =>
        Batch.Workspace.Run(new PseudoPoissonScoreKernel { Step = For(terms) }, terms.Items, CostPerChunk);

    protected override void WriteCurvature(in RowTerms terms) =>
        Batch.Workspace.Run(new PseudoPoissonCurvatureKernel { Step = For(terms) }, terms.Items, CostPerChunk);

    private Expectations For(in RowTerms terms) => step with { Rows = step.Rows with { Terms = terms } };
}
