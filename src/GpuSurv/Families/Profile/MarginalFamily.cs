namespace GpuSurv;

/// <summary>The family of <see cref="MarginalModel"/>.</summary>
internal sealed class MarginalFamily(MarginalModel model) : LikelihoodFamily
{
    public const string ModelName = "marginal";

    public override string Name => ModelName;

    public override string Title => "Marginal semiparametric model";

    public override Feature Accepts =>
        Feature.Weights
        | Feature.Clusters
        | Feature.History
        | Feature.LeftTruncation
        | Feature.EventTypes
        | Feature.EmSolver;

    public override string? WhyNot(Feature feature) =>
        feature == Feature.RightTruncation ? "a free baseline cannot be estimated with covariates under it" : null;

    public override Likelihood Bind(Cohort data, Job job) => Bind(IntervalData.From(data, job, clustered: true), job);

    private MarginalLikelihood Bind(IntervalData data, Job job)
    {
        Cohort cohort = data.Cohort;
        if (cohort.EventTypes is not { } labels)
            return new MarginalLikelihood(data, model.Transform, null, new int[data.Count], job);
        (string[] types, int[] numbers) = cohort.Number(labels, [.. Enumerable.Range(0, cohort.Count)], "event type");
        int[] strata = Array.ConvertAll(data.Rows, row => numbers[row]);
        var rows = Enumerable.Range(0, data.Count).ToLookup(row => strata[row]);
        for (int type = 0; type < types.Length; type++)
        {
            if (!rows[type].Any(row => double.IsFinite(data.Right[row])))
            {
                throw new InputException(
                    $"The event type '{types[type]}' has no events, so its hazard cannot be estimated. "
                        + "Leave its rows out."
                );
            }
            if (rows[type].All(row => data.Left[row] == data.Entry[row]))
            {
                throw new InputException(
                    $"Everybody had the event of type '{types[type]}' by the first visit, "
                        + "so its hazard has no finite estimate. Leave its rows out."
                );
            }
        }

        return new MarginalLikelihood(data, model.Transform, types, strata, job);
    }
}
