using GpuSurv.Contracts;
using GpuSurv.Families.TwoPhase;
using GpuSurv.IO;

namespace GpuSurv.Cli;

internal sealed class TwoPhaseFrontEnd : ModelFrontEnd
{
    private static readonly Flag RateCuts = new(
        "--rate-cuts",
        "LIST",
        "Inner break-points of the event rate, in time since the onset."
    );
    private static readonly Flag RatePieces = new(
        "--rate-pieces",
        "K",
        "Pieces of the event rate, with about equally many events. Default: 4, or more if the data reject those."
    );
    private static readonly Flag Estimation = new("--estimation", "NAME", "joint or two-stage. Default: joint.");
    private static readonly Flag Nodes = new(
        "--nodes",
        "N",
        "Quadrature nodes. A refit with half as many again checks them."
    );

    public override Family Family { get; } = new TwoPhaseFamily(new());

    public override BaselineTable BaselineTable => TwoPhaseRatesView.Table;

    public override IEnumerable<Flag> OwnFlags => [Flags.Cuts, Flags.Pieces, RateCuts, RatePieces, Estimation, Nodes];

    public override IEnumerable<Flag> OutcomeFlags => Flags.CountColumns;

    /// <summary>A covariate's effects on the two phases then enter or leave together.</summary>
    public override PenaltyKind DefaultPenalty => PenaltyKind.GroupLasso;

    public override string RatioName(FitResult fit) => "Hazard or rate ratio";

    public override string? BaselineNote(FitResult fit) => TwoPhaseRatesView.Note(fit);

    public override FitRun Fit(Invocation invocation, FitOptions options)
    {
        TwoPhaseModel model = Model(invocation);
        var file = CountFile.Read(invocation.Operands[0], CohortInput.Options(invocation), ct: invocation.Cancellation);
        CohortInput.Announce(invocation, file.Summary);
        return new(Analyse(invocation, file.Data, model, options)) { Counts = file.Data, Summary = file.Summary };
    }

    private static FitResult Analyse(Invocation invocation, CountData data, TwoPhaseModel model, FitOptions options)
    {
        if (options is not SelectOptions selection)
            return Survival.FitTwoPhase(data, model, options, invocation.Progress, invocation.Cancellation);
        selection = FitSettings.WithColumns(invocation, selection, CovariateNames.Of(data));
        return Survival.SelectTwoPhase(data, model, selection, invocation.Progress, invocation.Cancellation);
    }

    private static TwoPhaseModel Model(Invocation invocation)
    {
        if (invocation.Has(Flags.Cuts))
            invocation.Refuse($"when {Flags.Cuts} is given", Flags.Pieces);
        if (invocation.Has(RateCuts))
            invocation.Refuse($"when {RateCuts} is given", RatePieces);
        var model = new TwoPhaseModel
        {
            Cuts = invocation.Numbers(Flags.Cuts),
            RateCuts = invocation.Numbers(RateCuts),
        };
        return model with
        {
            FixedPieces = invocation.Integer(Flags.Pieces),
            FixedRatePieces = invocation.Integer(RatePieces),
            Estimation = invocation.Choice(Estimation, [.. TwoPhaseModelSection.Estimations]) ?? model.Estimation,
            Nodes = invocation.Integer(Nodes) ?? model.Nodes,
        };
    }
}
