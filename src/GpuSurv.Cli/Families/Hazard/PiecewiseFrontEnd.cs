using GpuSurv.Contracts;
using GpuSurv.Families.Hazard.Piecewise;

namespace GpuSurv.Cli;

internal sealed class PiecewiseFrontEnd : EventModelFrontEnd
{
    public override Family Family { get; } = new PiecewiseFamily(new());

    public override BaselineTable BaselineTable => HazardTables.Piecewise;

    public override IEnumerable<Flag> OwnFlags => [Flags.Cuts, Flags.Pieces];

    public override string RatioName(FitResult fit) => RatioNames.Hazard;

    public override string? BaselineNote(FitResult fit) =>
        BaselineView.Refinement(fit.OfFirstStratum().BaselineAtMeans);

    public override EventModel Model(Invocation invocation)
    {
        if (invocation.Has(Flags.Cuts))
            invocation.Refuse($"when {Flags.Cuts} is given", Flags.Pieces);
        return new PiecewiseModel
        {
            Cuts = invocation.Numbers(Flags.Cuts),
            FixedPieces = invocation.Integer(Flags.Pieces),
        };
    }
}
