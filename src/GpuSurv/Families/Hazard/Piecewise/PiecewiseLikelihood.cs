using System.Runtime.CompilerServices;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Hazard.Piecewise;

/// <summary>
/// The piecewise-constant model bound to its data. <see cref="PiecewiseHazard"/> says what its extras are. Strata share
/// the cuts and the units.
/// </summary>
internal sealed class PiecewiseLikelihood : HazardLikelihood
{
    // The unit of PiecewiseHazard as a share of the crude rate.
    private const double UsualUnitShare = 1e-4;

    // A small right-truncated stratum may fit best as all its rates fall to zero together. That ridge is easy to follow
    // only well above the unit, where the extras are log rates, so it must have levelled off by then.
    private const double UnitShareOfTruncatedStrata = 1e-7;

    // A rate on its bound is really a tiny floor. That passes for zero while the floor holds up the loss by less than
    // this.
    private const double LargestLossAtFloor = 1e-8;

    // The exposures of up to three stretches, a fit's factors, and room to spare for several fits.
    private const int ArraysPerPiece = 8;

    private readonly Cuts choice;
    private readonly double[] cuts;
    private readonly double[] units;
    private readonly HazardTables<PiecewiseHazard> tables;
    private readonly Lazy<DoubleRows> beforeEntry;

    public PiecewiseLikelihood(IntervalData data, Design design, Cuts choice, Job job)
        : base(data, design, job)
    {
        this.choice = choice;
        cuts = choice.Times;
        int pieces = cuts.Length + 1;
        MemoryBudget.Require(
            sizeof(double) * (long)ArraysPerPiece * pieces * Layout.Length,
            $"A model with {pieces:N0} pieces",
            "Use fewer pieces."
        );
        units = new double[pieces];
        Floors = new double[pieces];
        double crudeRate = data.CrudeRate();
        var exposures = new PieceExposures(job.Workspace, data, Layout, cuts);
        for (int piece = 0; piece < pieces; piece++)
        {
            double[][] times = exposures.Add(piece);
            double rate = StartingRate(times[Stretch.Survived], times[Stretch.Event]);
            units[piece] = UnitShare * (rate > 0 && double.IsFinite(rate) ? rate : crudeRate);

            // Stratified folds are scored without their own rates, and so need no floor.
            if (Layout.StratumCount == 0)
                Floors[piece] = FoldFloors.Of(data, times[Stretch.Survived], times[Stretch.Event]);
        }

        Extras = Layout.ForEachStratum([.. Enumerable.Range(0, pieces).Select(ExtraOf)]);
        tables = exposures.Tables(units, Floors);
        beforeEntry = new(() => UploadTimesBeforeEntry(job.Workspace));
    }

    public override string Name => PiecewiseFamily.ModelName;

    public override IReadOnlyList<Extra> Extras { get; }

    /// <summary>By piece, as <see cref="FoldFloors"/> gives them.</summary>
    public double[] Floors { get; }

    public override bool ExtrasMustBeFinite => false;

    public override bool IsShapeAccepted => choice.IsAccepted;

    /// <summary>A replicate with no event in a piece has a log rate of minus infinity.</summary>
    public override double LargestExtraDeviation => 3;

    private double UnitShare =>
        Layout.StratumCount > 0 && Data.IsRightTruncated ? UnitShareOfTruncatedStrata : UsualUnitShare;

    public override SingleIndexObjective CreateObjective(Batch batch, Design columns)
    {
        if (batch.Solver != SolverKind.Em)
            return tables.CreateObjective(batch, columns, Extras);
        if (Data.Segments is not null)
            throw new InputException(
                "The piecewise model's EM algorithm does not work with a history. "
                    + "The default solver finds the same maximum."
            );
        return new PiecewiseEmObjective(batch, columns, Extras, tables, beforeEntry.Value);
    }

    /// <summary>The log rates.</summary>
    public override double[] Reported(double[] parameters)
    {
        double[] reported = [.. parameters];
        for (int extra = 0; extra < Extras.Count; extra++)
            reported[Columns.Count + extra] = Math.Log(Rate(parameters, extra));
        return reported;
    }

    public override double ReportedSlope(double[] parameters, int reported, int extra)
    {
        if (reported != extra)
            return 0;
        double rate = Rate(parameters, extra);
        return PiecewiseHazard.RateSlope(units[extra % units.Length], rate) / rate;
    }

    public override HazardLikelihood With(Design columns, Job job) =>
        new PiecewiseLikelihood(Data, columns, choice, job);

    protected override Baseline BaselineFrom(ReadOnlySpan<double> extras)
    {
        double[] rates = new double[units.Length];
        for (int piece = 0; piece < rates.Length; piece++)
            rates[piece] = IsOnNaturalBound(extras[piece]) ? 0 : PiecewiseHazard.Rate(units[piece], extras[piece]);
        return new PiecewiseBaseline(cuts, rates) { IsRefined = choice.IsRefined };
    }

    protected override bool IsOnNaturalBound(double extra) => extra == 0;

    protected override void WarnOfBaseline(Solution solution, Job job)
    {
        for (int piece = 0; piece < units.Length; piece++)
        {
            bool isZero = IsOnNaturalBound(solution.Parameters[Columns.Count + piece]);

            // Refined cuts mark off a time with no events on purpose.
            if (isZero && !choice.IsRefined)
            {
                job.Warn(
                    $"The hazard on {PieceName(piece)} is estimated as zero: no event has to lie there. "
                        + "Fewer pieces may suit these data."
                );
            }
            else if (!isZero && solution.Information?.IsFlat(Columns.Count + piece) == true)
            {
                job.Warn(
                    $"The data do not determine the hazard on {PieceName(piece)}, so do not use that rate or predict "
                        + "into it. Choose fewer or other cuts."
                );
            }
        }
    }

    /// <summary>It starts at the rate that the piece's unit was taken from.</summary>
    private Extra ExtraOf(int piece) =>
        new($"the rate on {PieceName(piece)}", Math.Log(1 + 1 / UnitShare), Lower: 0)
        {
            LargestPush = LargestLossAtFloor / PiecewiseHazard.Floor,
        };

    private double Rate(double[] parameters, int extra) =>
        PiecewiseHazard.Rate(units[extra % units.Length], parameters[Columns.Count + extra]);

    private string PieceName(int piece)
    {
        double start = piece == 0 ? 0 : cuts[piece - 1];
        return piece == cuts.Length ? $"({start:G6}, ∞)" : $"({start:G6}, {cuts[piece]:G6}]";
    }

    /// <summary>As <see cref="Expectations.BeforeEntry"/>.</summary>
    private DoubleRows UploadTimesBeforeEntry(Workspace workspace)
    {
        DoubleRows rows = workspace.NewRows(units.Length, Layout.Length);
        for (int piece = 0; piece < units.Length; piece++)
        {
            double[] times = Array.ConvertAll(Data.Entry, entry => PiecewiseBaseline.Overlap(cuts, piece, 0, entry));
            workspace.Upload(rows[piece], Layout.Arrange(times));
        }

        return rows;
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
