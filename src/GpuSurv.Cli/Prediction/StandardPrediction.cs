using GpuSurv.Analyses.Prediction;
using GpuSurv.Catalog;
using GpuSurv.Contracts;
using GpuSurv.Data;
using GpuSurv.Data.Cohorts;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The predict command for any model that takes a row for each subject, and perhaps a history.</summary>
internal static class StandardPrediction
{
    public static readonly Flag Strata = Flags.Strata with
    {
        Help = "The columns of the subjects' strata. Default: those that the model was fitted with.",
    };

    public static IReadOnlyList<Flag> Options { get; } =
    [
        Flags.Times,
        Flags.Quantiles,
        Flags.Level with
        {
            Help = "Coverage of the intervals. Default: the model's.",
        },
        Flags.Id,
        LayoutFlags.MissingCode,
        .. JoinFlags.All,
    ];

    /// <summary>The flags of predict that follow from what a family accepts.</summary>
    public static IEnumerable<Flag> FlagsOf(Family family)
    {
        if (family.Accepts.HasFlag(Feature.History))
            yield return Flags.History;
        if (family.Accepts.HasFlag(Feature.Strata))
            yield return Strata;
        foreach (Flag flag in family.Accepts.HasFlag(Feature.JointMarkers) ? MarkerInput.Files : [])
            yield return flag;
    }

    public static Outcome Run(Invocation invocation, FitResult fit)
    {
        PredictOptions options = Settings(invocation);
        Family family = FamilyCatalog.Of(fit);
        (SubjectFile file, IReadOnlyList<string> warnings) = Read(invocation, fit, family);
        NewSubjects subjects = file.History is { } history
            ? NewSubjects.Along(file.Ids, file.Covariates, history)
            : new(file.Ids.Count, file.Covariates);
        PredictionResult result = fit.Predict(subjects, options with { Strata = file.Strata }, invocation.Cancellation);
        result = result with { Warnings = [.. warnings, .. result.Warnings] };
        return new PredictionTables(family, file.Ids, options, result).ToOutcome();
    }

    public static PredictOptions Settings(Invocation invocation) =>
        new()
        {
            Times = [.. (invocation.Numbers(Flags.Times) ?? []).Distinct()],
            Quantiles = [.. (invocation.Numbers(Flags.Quantiles) ?? []).Distinct()],
            Level = invocation.Number(Flags.Level),
        };

    /// <summary>The columns of the new subjects that hold a model's strata; none if it has no strata.</summary>
    public static IReadOnlyList<string> StrataColumns(Invocation invocation, FitResult fit)
    {
        RequireStrataColumns(invocation, fit);
        return invocation.List(Strata) ?? fit.StrataColumns ?? [];
    }

    /// <summary>
    /// Refuses --strata where a model has none, and asks for it where the model does not name their columns.
    /// </summary>
    public static void RequireStrataColumns(Invocation invocation, FitResult fit)
    {
        if (fit.Strata.Count == 0)
            invocation.Refuse("to a model that was fitted without strata", Strata);
        else if (fit.StrataColumns is null && !invocation.Has(Strata))
            throw new InputException($"The model has strata, but does not say which column holds them. Add {Strata}.");
    }

    // A covariate that selection left at zero still varies over bootstrap replicates, so intervals need it and
    // estimates do not.
    private static (SubjectFile File, IReadOnlyList<string> Warnings) Read(
        Invocation invocation,
        FitResult fit,
        Family family
    )
    {
        ReadOptions options = MarkerInput.ForModels(invocation, CohortInput.OfNewSubjects(invocation), fit) with
        {
            History = invocation.Text(Flags.History),
            Strata = StrataColumns(invocation, fit),
        };
        SubjectFile ReadColumnsOf(int[] coefficients)
        {
            IEnumerable<string> names = coefficients.Select(j => family.ColumnOf(fit, j));
            if (fit.Offset is { } offset)
                names = names.Append(offset.Name);
            return SubjectFile.Read(
                invocation.Operands[1],
                [.. names.Distinct()],
                fit.Factors,
                options,
                invocation.Cancellation
            );
        }

        int[] forEstimates = RiskScores.Effects(fit);
        int[] forIntervals = [.. forEstimates.Union(fit.Covariance?.Coefficients ?? [])];
        try
        {
            SubjectFile file = ReadColumnsOf(forIntervals);
            return (file, file.Summary.Warnings);
        }
        catch (InputException error) when (forIntervals.Length > forEstimates.Length)
        {
            SubjectFile file = ReadColumnsOf(forEstimates);
            return (file, [.. file.Summary.Warnings, error.Message]);
        }
    }
}
