namespace GpuSurv;

public sealed partial record FitResult
{
    /// <summary>From a transformation model, predicts along given paths of the covariates. The risk score is the one at time 0.</summary>
    /// <param name="ids">The new subjects.</param>
    /// <param name="covariates">Their fixed columns.</param>
    /// <param name="history">Their columns that change. A subject's last values hold for ever.</param>
    /// <param name="options">The times and quantiles.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="InputException">The baseline is not a step function, or a subject lacks a column or a history.</exception>
    public PredictionResult PredictWithHistory(
        IReadOnlyList<string> ids, IReadOnlyList<Covariate> covariates, CovariateHistory history, PredictOptions? options = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(ids);
        ArgumentNullException.ThrowIfNull(covariates);
        ArgumentNullException.ThrowIfNull(history);
        Predictor.RequireUsable(this);
        var baseline = BaselineAtMeans as StepBaseline ?? throw new InputException($"The {Model} model takes no covariates that change over time.");
        if (covariates.FirstOrDefault(covariate => covariate.Values.Count != ids.Count) is { } uneven)
            throw new InputException($"Column '{uneven.Name}' has {uneven.Values.Count} values, but there are {ids.Count} subjects.");
        var paths = SegmentedRows.Of(new([], [], covariates) { Ids = ids, History = history }, [.. Enumerable.Range(0, ids.Count)], _ => double.PositiveInfinity);
        var scores = new RiskScores(this, paths.Covariates, paths.Segments.Length);

        // Each subject gets a baseline that carries its changes of risk since time 0, and is then predicted as any other.
        PredictionResult Along(IGrouping<int, int> segments)
        {
            int first = segments.First(), segment = first;
            double[] jumps = new double[baseline.Times.Count];
            for (int k = 0; k < jumps.Length; k++)
            {
                while (paths.Segments[segment].To < baseline.Times[k])
                    segment++;
                jumps[k] = (baseline.Values[k] - (k == 0 ? 0 : baseline.Values[k - 1])) * Math.Exp(scores.Of(segment) - scores.Of(first));
            }

            var alongPath = StepBaseline.FromJumps([.. baseline.Times], jumps, baseline.Transform);
            FitResult own = this with { BaselineAtMeans = alongPath with { Start = baseline.Start, End = baseline.End } };
            return new Predictor(own, [.. paths.Covariates.Select(c => c with { Values = [c.Values[first]] })], 1).Predict(options ?? new(), cancellation);
        }

        PredictionResult[] results = [.. Enumerable.Range(0, paths.Segments.Length).GroupBy(s => paths.Segments[s].Row).Select(Along)];
        PredictionResult[] known = Array.FindAll(results, result => !double.IsNaN(result.Subjects[0].RiskScore.Estimate));
        string[] unknown = known.Length == results.Length ? [] : [$"There is no prediction for {results.Length - known.Length} of {results.Length} subjects, who lack a value that the model uses."];
        return new([.. results.Select(result => result.Subjects[0])], options?.Level ?? Level, [.. unknown, .. known.SelectMany(result => result.Warnings).Distinct()]);
    }
}
