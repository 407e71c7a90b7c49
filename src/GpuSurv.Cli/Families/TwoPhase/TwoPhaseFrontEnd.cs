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

    public override string Name => TwoPhaseFamily.ModelName;

    public override string Title => "Two-phase model of onset and recurrent events";

    public override IEnumerable<Flag> OwnFlags => [Flags.Cuts, Flags.Pieces, RateCuts, RatePieces, Estimation, Nodes];

    public override IEnumerable<Flag> CommonFlags =>
        [
            .. Flags.CovariateColumns,
            .. Flags.VisitColumns,
            Flags.Count,
            LayoutFlags.Cumulative,
            Flags.Weights,
            .. Flags.Fitting,
        ];

    public override IEnumerable<Flag> SelectFlags => Flags.Selecting;

    public override string RatioName(FitResult fit) => "Hazard or rate ratio";

    public override FitRun Fit(Invocation invocation)
    {
        var (model, options) = (Model(invocation), FitSettings.Fit(invocation, new FitOptions()));
        return Run(invocation, data =>
            Survival.FitTwoPhase(data, model, options, invocation.Progress, invocation.Cancellation)
        );
    }

    public override FitRun Select(Invocation invocation)
    {
        var (model, options) = (Model(invocation), FitSettings.Select(invocation, PenaltyKind.GroupLasso));
        return Run(invocation, data =>
        {
            var named = FitSettings.WithColumns(
                invocation,
                options,
                new Cohort([], [], data.Covariates) { Factors = data.Factors }
            );
            return Survival.SelectTwoPhase(data, model, named, invocation.Progress, invocation.Cancellation);
        });
    }

    private static FitRun Run(Invocation invocation, Func<CountData, FitResult> fit)
    {
        var file = CountFile.Read(invocation.Operands[0], CohortInput.Options(invocation), ct: invocation.Cancellation);
        CohortInput.Announce(invocation, file.Summary);
        return new(fit(file.Data)) { Counts = file.Data, Summary = file.Summary };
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
