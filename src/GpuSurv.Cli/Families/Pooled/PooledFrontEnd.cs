using GpuSurv.Contracts;
using GpuSurv.Families.Pooled;
using GpuSurv.IO;

namespace GpuSurv.Cli;

internal sealed class PooledFrontEnd : ModelFrontEnd
{
    private static readonly Flag Progressions = new(
        "--progressions",
        "N",
        "1 or 2; with 1, any state above 0 is the event. Default: the highest state."
    );
    private static readonly Flag VisitIntercepts = new(
        "--visit-intercepts",
        null,
        "An intercept for each interval, in place of a common one."
    );
    private static readonly Flag SameInterval = new(
        "--same-interval",
        null,
        "Let both progressions happen in one interval."
    );
    private static readonly Flag LateEntry = new(
        "--late-entry",
        null,
        "Start each subject at its first attended visit, not the schedule's first."
    );
    private static readonly Flag Schedule = new(
        "--schedule",
        "LIST",
        "The planned times; a visit counts for the nearest. Default: the times in the data."
    );
    private static readonly Flag Ordinal = new(
        "--ordinal",
        "LIST",
        "Numeric covariates whose filled values are rounded to a level."
    );
    private static readonly Flag FirstCovariates = new(
        "--first-covariates",
        "LIST",
        "The covariates of the first progression. Default: all."
    );
    private static readonly Flag SecondCovariates = new(
        "--second-covariates",
        "LIST",
        "The covariates of the second progression. Default: all."
    );
    private static readonly Flag SeparateEffects = new(
        "--separate-effects",
        null,
        "Test a marker's effects on two progressions, not one effect on both."
    );

    public override Family Family { get; } = new PooledFamily(new());

    public override BaselineTable BaselineTable => PooledIntercepts.Table;

    public override IEnumerable<Flag> OwnFlags =>
        [Progressions, VisitIntercepts, SameInterval, LateEntry, Schedule, Ordinal, FirstCovariates, SecondCovariates];

    public override IEnumerable<Flag> OutcomeFlags =>
        [.. Flags.VisitColumns, Flags.State, LayoutFlags.EventState, LayoutFlags.CensorState];

    public override IEnumerable<Flag> PredictFlags => [.. base.PredictFlags, .. PooledPrediction.Options];

    public override IEnumerable<Flag> ScreenFlags => [SeparateEffects];

    public override string RatioName(FitResult fit) => RatioNames.Odds;

    public override FitRun Fit(Invocation invocation, FitOptions options)
    {
        (PooledFile file, PooledModel model) = Read(invocation);
        return new(Analyse(invocation, file.Data, model, options)) { Summary = file.Summary };
    }

    public override ScreenRun Screen(Invocation invocation, ScreenOptions options)
    {
        bool separateEffects = invocation.Has(SeparateEffects);
        GwasSsfExport.Check(invocation, effects: separateEffects ? 2 : 1);
        (PooledFile file, PooledModel model) = Read(invocation);
        MarkerSet markers = OpenMarkers(invocation, file.Data);
        ScreenResult result = Survival.ScreenPooled(
            file.Data,
            markers,
            model,
            options,
            separateEffects,
            invocation.Progress,
            invocation.Cancellation
        );
        return new(result, file.Summary);
    }

    public override Outcome Predict(Invocation invocation, FitResult fit) => PooledPrediction.Run(invocation, fit);

    private static FitResult Analyse(Invocation invocation, PooledData data, PooledModel model, FitOptions options)
    {
        if (options is not SelectOptions selection)
            return Survival.FitPooled(data, model, options, invocation.Progress, invocation.Cancellation);
        selection = FitSettings.WithColumns(invocation, selection, CovariateNames.Of(data));
        return Survival.SelectPooled(data, model, selection, invocation.Progress, invocation.Cancellation);
    }

    /// <summary>Markers belong to subjects, and the rows are visits.</summary>
    private static MarkerSet OpenMarkers(Invocation invocation, PooledData data)
    {
        int[] firstRows = [.. Enumerable.Range(0, data.Ids.Count).DistinctBy(row => data.Ids[row])];
        string[] ids = Array.ConvertAll(firstRows, row => data.Ids[row]);
        string[]? families = data.Families is null ? null : Array.ConvertAll(firstRows, row => data.Families[row]);
        return MarkerInput.Open(invocation, ids, families);
    }

    private static (PooledFile File, PooledModel Model) Read(Invocation invocation)
    {
        var options = CohortInput.Options(invocation);
        if (invocation.List(FirstCovariates) is { } first && invocation.List(SecondCovariates) is { } second)
            options = options with { Covariates = options.Covariates ?? [.. first, .. second] };
        var file = PooledFile.Read(invocation.Operands[0], options, invocation.Cancellation);
        CohortInput.Announce(invocation, file.Summary);

        var names = CovariateNames.Of(file.Data);
        var model = new PooledModel
        {
            Progressions = invocation.Integer(Progressions),
            VisitIntercepts = invocation.Has(VisitIntercepts),
            SameInterval = invocation.Has(SameInterval),
            LateEntry = invocation.Has(LateEntry),
            Schedule = invocation.Numbers(Schedule),
            Ordinal = names.Named(invocation, Ordinal) ?? [],
            FirstCovariates = names.Named(invocation, FirstCovariates),
            SecondCovariates = names.Named(invocation, SecondCovariates),
        };
        return (file, model);
    }
}
