using GpuSurv.Catalog;
using GpuSurv.Families.Pooled;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>
/// The predict command for a pooled logistic regression, whose subjects may have a row for each visit.
/// </summary>
internal static class PooledPrediction
{
    private static readonly Flag Progression = new(
        "--progression",
        "N",
        "Predict freedom from progression 1 or 2. Default: 1."
    );

    public static IReadOnlyList<Flag> Options { get; } = [Flags.Time, Flags.Origin, Progression];

    public static Outcome Run(Invocation invocation, FitResult fit)
    {
        if (fit.Pooled is null)
        {
            throw new InputException(
                $"{invocation.Operands[0]} is a damaged model file: 'pooled' is missing. "
                    + "Restore the file, or fit the model again."
            );
        }

        PredictOptions options = StandardPrediction.Settings(invocation);
        int progression = invocation.Integer(Progression) ?? 1;
        PooledData paths = Read(invocation, fit, progression);
        options = options with { Strata = paths.Strata };
        PredictionResult result = PooledPredictions.Of(fit, paths, progression, options, invocation.Cancellation);
        return new PredictionTables(FamilyCatalog.Of(fit), [.. paths.Ids.Distinct()], options, result).ToOutcome();
    }

    // A covariate that selection left at zero still varies over bootstrap replicates, so intervals need it and
    // estimates do not.
    private static PooledData Read(Invocation invocation, FitResult fit, int progression)
    {
        ReadOptions columns = CohortInput.OfNewSubjects(invocation) with
        {
            Time = invocation.Text(Flags.Time),
            Origin = invocation.Text(Flags.Origin),
            Strata = StandardPrediction.StrataColumns(invocation, fit),
        };
        PooledData ReadPaths(bool intervals)
        {
            string[] names = [.. PooledPredictor.Needed(fit, progression, intervals)];
            return PooledFile.ReadPaths(invocation.Operands[1], names, fit, columns, invocation.Cancellation);
        }

        try
        {
            return ReadPaths(intervals: true);
        }
        catch (InputException)
        {
            return ReadPaths(intervals: false);
        }
    }
}
