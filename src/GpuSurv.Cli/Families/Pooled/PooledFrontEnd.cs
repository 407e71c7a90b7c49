using GpuSurv.IO;

namespace GpuSurv.Cli;

internal sealed class PooledFrontEnd : ModelFrontEnd, IScreenFrontEnd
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
    private static readonly Flag Progression = new(
        "--progression",
        "N",
        "Predict freedom from progression 1 or 2. Default: 1."
    );

    private static readonly Flag[] Reading =
    [
        .. Flags.CovariateColumns,
        .. Flags.VisitColumns,
        Flags.State,
        LayoutFlags.EventState,
        LayoutFlags.CensorState,
        Flags.Weights,
    ];

    public override string Name => PooledFamily.ModelName;

    public override string Title => "Pooled logistic regression";

    public override IEnumerable<Flag> OwnFlags =>
        [Progressions, VisitIntercepts, SameInterval, LateEntry, Schedule, Ordinal, FirstCovariates, SecondCovariates];

    public override IEnumerable<Flag> CommonFlags => [.. Reading, .. Flags.Fitting];

    public override IEnumerable<Flag> SelectFlags => Flags.Selecting;

    public override IEnumerable<Flag> PredictFlags =>
        [.. StandardPrediction.Options, Flags.Time, Flags.Origin, Progression];

    public IEnumerable<Flag> ScreenFlags => [.. OwnFlags, SeparateEffects, .. Reading];

    public override string RatioName(FitResult fit) => "Odds ratio";

    public override FitRun Fit(Invocation invocation)
    {
        var options = FitSettings.Fit(invocation, new FitOptions());
        var (file, model) = Read(invocation);
        return new(Survival.FitPooled(file.Data, model, options, invocation.Progress, invocation.Cancellation))
        {
            Summary = file.Summary,
        };
    }

    public override FitRun Select(Invocation invocation)
    {
        var options = FitSettings.Select(invocation);
        var (file, model) = Read(invocation);
        options = FitSettings.WithColumns(invocation, options, Names(file.Data));
        return new(Survival.SelectPooled(file.Data, model, options, invocation.Progress, invocation.Cancellation))
        {
            Summary = file.Summary,
        };
    }

    public (ScreenResult Result, ReadSummary? Summary) Screen(Invocation invocation, ScreenOptions options)
    {
        GwasSsfExport.Check(invocation, effects: invocation.Has(SeparateEffects) ? 2 : 1);
        var (file, model) = Read(invocation);
        var subjects = file.Data.Ids.Index().DistinctBy(visit => visit.Item).ToList();
        var families = file.Data.Families is { } all ? subjects.ConvertAll(first => all[first.Index]) : null;
        var markers = MarkerInput.Open(invocation, subjects.ConvertAll(first => first.Item), families);
        return (
            Survival.ScreenPooled(
                file.Data,
                markers,
                model,
                options,
                invocation.Has(SeparateEffects),
                invocation.Progress,
                invocation.Cancellation
            ),
            file.Summary
        );
    }

    public override Outcome Predict(Invocation invocation, FitResult fit)
    {
        if (fit.Pooled is null)
            throw new InputException(
                $"{invocation.Operands[0]} is a damaged model file: 'pooled' is missing. Restore the file, or fit the model again."
            );
        var options = StandardPrediction.Settings(invocation);
        int progression = invocation.Integer(Progression) ?? 1;
        var columns = CohortInput.OfNewSubjects(invocation) with
        {
            Time = invocation.Text(Flags.Time),
            Origin = invocation.Text(Flags.Origin),
        };
        PooledData Paths(bool intervals) =>
            PooledFile.ReadPaths(
                invocation.Operands[1],
                [.. PooledPredictor.Needed(fit, progression, intervals)],
                fit,
                columns,
                invocation.Cancellation
            );

        // A covariate that selection left at zero still varies over bootstrap replicates, so intervals need it and
        // estimates do not.
        PooledData paths;
        try
        {
            paths = Paths(intervals: true);
        }
        catch (InputException)
        {
            paths = Paths(intervals: false);
        }
        return StandardPrediction.ToOutcome(
            fit,
            [.. paths.Ids.Distinct()],
            options,
            new PooledPredictor(fit, paths, progression).Predict(options, invocation.Cancellation)
        );
    }

    private static Cohort Names(PooledData data) => new([], [], data.Covariates) { Factors = data.Factors };

    private static (PooledFile File, PooledModel Model) Read(Invocation invocation)
    {
        var options = CohortInput.Options(invocation);
        if (invocation.List(FirstCovariates) is { } first && invocation.List(SecondCovariates) is { } second)
            options = options with { Covariates = options.Covariates ?? [.. first, .. second] };
        var file = PooledFile.Read(invocation.Operands[0], options, invocation.Cancellation);
        CohortInput.Announce(invocation, file.Summary);
        string[]? Columns(Flag flag) =>
            invocation.List(flag) is { } patterns ? FitSettings.Expand(flag, patterns, Names(file.Data)) : null;
        return (
            file,
            new()
            {
                Progressions = invocation.Integer(Progressions),
                VisitIntercepts = invocation.Has(VisitIntercepts),
                SameInterval = invocation.Has(SameInterval),
                LateEntry = invocation.Has(LateEntry),
                Schedule = invocation.Numbers(Schedule),
                Ordinal = Columns(Ordinal) ?? [],
                FirstCovariates = Columns(FirstCovariates),
                SecondCovariates = Columns(SecondCovariates),
            }
        );
    }
}
