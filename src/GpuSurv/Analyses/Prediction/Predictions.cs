using GpuSurv.Contracts;
using GpuSurv.Data.Cohorts;

namespace GpuSurv.Analyses.Prediction;

/// <summary>Predictions for any family. Strata are dealt with here, so that no family's predictor sees them.</summary>
internal static class Predictions
{
    public static PredictionResult Of(
        Family family,
        FitResult fit,
        NewSubjects subjects,
        PredictOptions options,
        CancellationToken cancellation
    )
    {
        StratumGroup[] groups = StratumGroup.Of(fit, options.Strata, subjects.Count, subjects.PlaceOf);
        PredictionResult Predict(StratumGroup group) =>
            family.Predict(group.ModelIn(fit), group.SubjectsIn(subjects), options, cancellation);
        PredictionResult result = ByStratum(fit, groups, subjects.Count, options, Predict, family.PredictsCounts);

        int unknown = result.Subjects.Count(subject => double.IsNaN(subject.RiskScore.Estimate));
        if (unknown == 0)
            return result;
        string warning =
            $"There is no prediction for {unknown} of {subjects.Count} subjects, who lack a value that the model uses.";
        return result with { Warnings = [warning, .. result.Warnings] };
    }

    /// <summary>Predicts each group, and puts the subjects back in order. Those in no group get NaN.</summary>
    public static PredictionResult ByStratum(
        FitResult fit,
        StratumGroup[] groups,
        int subjects,
        PredictOptions options,
        Func<StratumGroup, PredictionResult> predict,
        bool withCounts = false
    )
    {
        PredictionResult[] results = Array.ConvertAll(groups, predict.Invoke);
        double level = options.Level ?? fit.Level;
        Predictor.Validate(options, level);

        var unknown = SubjectPrediction.Unknown(options.Times.Count, options.Quantiles.Count);
        if (withCounts)
            unknown = unknown with { ExpectedCounts = unknown.Survival };
        SubjectPrediction[] all = [.. Enumerable.Repeat(unknown, subjects)];
        foreach ((StratumGroup group, PredictionResult result) in groups.Zip(results))
        {
            for (int k = 0; k < group.Rows.Length; k++)
                all[group.Rows[k]] = result.Subjects[k];
        }

        return new(all, level, [.. StratumGroup.Merge(groups, results.Select(result => result.Warnings))]);
    }
}
