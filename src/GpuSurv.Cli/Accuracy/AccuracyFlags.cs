using System.Globalization;
using GpuSurv.Data;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The flags that assess and cross-validate share, and the options that they make.</summary>
internal static class AccuracyFlags
{
    /// <summary>How the assessed subjects were sampled, whatever the model.</summary>
    public const Feature OfSample = Feature.Weights | Feature.SamplingWeights | Feature.Clusters;

    public static readonly Flag Landmarks = new(
        "--landmarks",
        "LIST",
        "Times at which event status is predicted. Required."
    );
    public static readonly Flag Threshold = new(
        "--threshold",
        "P",
        "Predict no event where survival exceeds this. Default: 0.5."
    );
    public static readonly Flag Working = new(
        "--working-model",
        "NAME",
        "Behind weights and imputations: assessed or recalibrated. "
            + "Default: the first for assess, the second for cross-validate."
    );
    public static readonly Flag End = new(
        "--end",
        "TIME|COLUMN",
        "When follow-up ended, for all or for each. Default: the latest visit of all."
    );
    public static readonly Flag Visits = new(
        "--visit-model",
        "NAME",
        "andersen-gill or poisson. Default: andersen-gill."
    );
    public static readonly Flag VisitCovariates = new(
        "--visit-covariates",
        "LIST",
        "Covariates of the visit model; '' for none. Default: those that the model uses."
    );
    public static readonly Flag AfterEvent = new(
        "--after-event",
        null,
        "Let the intensity of visits change at the event."
    );
    public static readonly Flag DropOuts = new(
        "--dropout-model",
        "NAME",
        "none, exponential or cox; needs --end COLUMN. Default: none."
    );
    public static readonly Flag DroppedOut = new(
        "--dropout",
        "COLUMN",
        "1 for a drop-out, 0 for the study's close. Default: every early end is a drop-out."
    );
    public static readonly Flag DropOutCovariates = new(
        "--dropout-covariates",
        "LIST",
        "Covariates of the drop-out model. Default: the visit model's."
    );

    private static readonly Flag[] Weighting =
    [
        End,
        Visits,
        VisitCovariates,
        AfterEvent,
        DropOuts,
        DroppedOut,
        DropOutCovariates,
    ];

    public static IReadOnlyList<(string Name, WorkingModel Value)> WorkingModels { get; } =
    [("assessed", WorkingModel.Assessed), ("recalibrated", WorkingModel.Recalibrated)];

    public static IReadOnlyList<(string Name, VisitModel Value)> VisitModels { get; } =
    [("andersen-gill", VisitModel.AndersenGill), ("poisson", VisitModel.Poisson)];

    public static IReadOnlyList<(string Name, DropOutModel Value)> DropOutModels { get; } =
    [("none", DropOutModel.None), ("exponential", DropOutModel.Exponential), ("cox", DropOutModel.Cox)];

    public static IEnumerable<Flag> All =>
        [
            Landmarks,
            Threshold,
            Working,
            Flags.TruncateLeft,
            .. Weighting,
            Flags.Bootstrap with
            {
                Help = "Bootstrap replicates, which refit the visit model. Default: none.",
            },
            Flags.Level,
        ];

    public static AssessOptions Options(Invocation invocation)
    {
        IReadOnlyList<double> landmarks = invocation.Numbers(Landmarks)
            ?? throw new InputException($"Give the times at which to predict event status, as in {Landmarks} 2,5.");
        var options = invocation.Configure(new AssessOptions { Landmarks = landmarks });
        options = options with
        {
            Threshold = invocation.Number(Threshold) ?? options.Threshold,
            WorkingModel = invocation.Choice(Working, WorkingModels),
            End = CommonEnd(invocation),
            VisitModel = invocation.Choice(Visits, VisitModels) ?? options.VisitModel,
            AfterEvent = invocation.Has(AfterEvent),
            DropOutModel = invocation.Choice(DropOuts, DropOutModels) ?? options.DropOutModel,
            Bootstrap = invocation.Integer(Flags.Bootstrap) ?? options.Bootstrap,
            Level = invocation.Number(Flags.Level) ?? options.Level,
        };
        if (options.DropOutModel == DropOutModel.None)
            invocation.Refuse($"without {DropOuts}", DroppedOut, DropOutCovariates);
        if (options.Bootstrap == 0)
            invocation.Refuse($"without {Flags.Bootstrap}", Flags.Level);
        return options;
    }

    /// <summary>Reads the validation cohort with its follow-up.</summary>
    public static CohortData Read(Invocation invocation, string path, ReadOptions options)
    {
        var columns = new FollowUpColumns
        {
            End = CommonEnd(invocation) is null ? invocation.Text(End) : null,
            DroppedOut = invocation.Text(DroppedOut),
            VisitCovariates = invocation.List(VisitCovariates),
            DropOutCovariates = invocation.List(DropOutCovariates),
        };
        var data = CohortInput.Read(invocation with { Operands = [path] }, options with { FollowUp = columns });
        if (!data.Summary.FromVisits)
            invocation.Refuse("to a file of intervals, since weights need the time of every visit", Weighting);
        if (data.Cohort.IsLeftTruncated)
            invocation.Refuse("after late entry, for which there are no weights", Weighting);
        return data;
    }

    /// <summary>Null if --end is absent or names a column.</summary>
    private static double? CommonEnd(Invocation invocation)
    {
        bool isNumber = double.TryParse(
            invocation.Text(End),
            NumberStyles.Float,
            CultureInfo.InvariantCulture,
            out double end
        );
        return isNumber && double.IsFinite(end) ? end : null;
    }
}
