namespace GpuSurv;

public sealed partial record FitResult
{
    /// <summary>
    /// Predicts survival, quantiles and risk scores, with intervals by the delta method on the log cumulative hazard.
    /// </summary>
    /// <param name="covariates">
    /// The new subjects' columns, matched to the coefficients by name. Columns whose estimate is zero may be left out.
    /// NaN is a missing value, and gives that subject NaN predictions. With no columns at all, the result has one
    /// subject.
    /// </param>
    /// <param name="options">The times and quantiles. By default, only risk scores.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="InputException">
    /// The fit did not converge, a needed column is absent, or a value is out of range.
    /// </exception>
    public PredictionResult Predict(
        IReadOnlyList<Covariate> covariates,
        PredictOptions? options = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(covariates);
        int rows = covariates.Count == 0 ? 1 : covariates[0].Values.Count;
        return Predict(covariates, rows, options ?? new(), cancellation);
    }

    internal PredictionResult Predict(
        IReadOnlyList<Covariate> covariates,
        int rows,
        PredictOptions options,
        CancellationToken cancellation
    )
    {
        // A result that a program put together may carry any name, and then predicts from its baseline.
        Family family = FamilyCatalog.Find(Model) ?? FamilyCatalog.Default;
        return family.Predict(this, covariates, rows, options, cancellation);
    }

    /// <summary>
    /// From a pooled logistic regression, the chance that a subject in state 0 at the first scheduled visit is still
    /// free of a progression, given the path of its covariates. The subjects come in order of first appearance.
    /// </summary>
    /// <param name="ids">The subject of each row.</param>
    /// <param name="times">
    /// The time of each row. At a scheduled time with no row, or with NaN, the subject's growth curve gives the value.
    /// </param>
    /// <param name="covariates">The values at each row. Columns whose estimates are zero may be left out.</param>
    /// <param name="options">
    /// The times and quantiles. The curve steps at the scheduled visits, and ends with the last.
    /// </param>
    /// <param name="progression">1 or 2.</param>
    /// <param name="cancellation">Stops the work.</param>
    public PredictionResult PredictPooled(
        IReadOnlyList<string> ids,
        IReadOnlyList<double> times,
        IReadOnlyList<Covariate> covariates,
        PredictOptions? options = null,
        int progression = 1,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(ids);
        ArgumentNullException.ThrowIfNull(times);
        ArgumentNullException.ThrowIfNull(covariates);
        return new PooledPredictor(this, new(ids, times, new int[ids.Count], covariates), progression).Predict(
            options ?? new(),
            cancellation
        );
    }

    /// <summary>
    /// From a transformation model, predicts along given paths of the covariates. The risk score is the one at time 0.
    /// </summary>
    /// <param name="ids">The new subjects.</param>
    /// <param name="covariates">Their fixed columns.</param>
    /// <param name="history">Their columns that change. A subject's last values hold for ever.</param>
    /// <param name="options">The times and quantiles.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="InputException">
    /// The baseline is not a step function, or a subject lacks a column or a history.
    /// </exception>
    public PredictionResult PredictWithHistory(
        IReadOnlyList<string> ids,
        IReadOnlyList<Covariate> covariates,
        CovariateHistory history,
        PredictOptions? options = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(ids);
        ArgumentNullException.ThrowIfNull(covariates);
        ArgumentNullException.ThrowIfNull(history);
        Predictor.RequireUsable(this);
        var baseline =
            BaselineAtMeans as StepBaseline
            ?? throw new InputException($"The {Model} model takes no covariates that change over time.");
        if (covariates.FirstOrDefault(covariate => covariate.Values.Count != ids.Count) is { } uneven)
            throw new InputException(
                $"Column '{uneven.Name}' has {uneven.Values.Count} values, but there are {ids.Count} subjects."
            );
        var paths = SegmentedRows.Of(
            new([], [], covariates) { Ids = ids, History = history },
            [.. Enumerable.Range(0, ids.Count)],
            _ => double.PositiveInfinity
        );
        var scores = new RiskScores(this, paths.Covariates, paths.Segments.Length);

        // Each subject gets a baseline that carries its changes of risk since time 0, and is then predicted as any
        // other.
        PredictionResult Along(IGrouping<int, int> segments)
        {
            int first = segments.First(),
                segment = first;
            double[] jumps = new double[baseline.Times.Count];
            for (int k = 0; k < jumps.Length; k++)
            {
                while (paths.Segments[segment].To < baseline.Times[k])
                    segment++;
                jumps[k] =
                    (baseline.Values[k] - (k == 0 ? 0 : baseline.Values[k - 1]))
                    * Math.Exp(scores.Of(segment) - scores.Of(first));
            }

            var alongPath = StepBaseline.FromJumps([.. baseline.Times], jumps, baseline.Transform);
            FitResult own = this with
            {
                BaselineAtMeans = alongPath with { Start = baseline.Start, End = baseline.End },
            };
            return new Predictor(
                own,
                [.. paths.Covariates.Select(c => c with { Values = [c.Values[first]] })],
                1
            ).Predict(options ?? new(), cancellation);
        }

        PredictionResult[] results =
        [
            .. Enumerable.Range(0, paths.Segments.Length).GroupBy(s => paths.Segments[s].Row).Select(Along),
        ];
        PredictionResult[] known = Array.FindAll(results, result =>
            !double.IsNaN(result.Subjects[0].RiskScore.Estimate)
        );
        string[] unknown =
            known.Length == results.Length
                ? []
                :
                [
                    $"There is no prediction for {results.Length - known.Length} of {results.Length} subjects, who lack a value that the model uses.",
                ];
        return new(
            [.. results.Select(result => result.Subjects[0])],
            options?.Level ?? Level,
            [.. unknown, .. known.SelectMany(result => result.Warnings).Distinct()]
        );
    }

    /// <summary>
    /// From a marginal model, the part that belongs to one event type, as a model of its own for <c>Predict</c>. Counts
    /// and the log-likelihood stay those of all types.
    /// </summary>
    /// <exception cref="InputException">The fit has no such event type.</exception>
    public FitResult ForEventType(string type) => EventTypeModel.Of(this, type);
}
