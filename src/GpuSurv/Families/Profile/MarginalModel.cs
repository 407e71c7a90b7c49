namespace GpuSurv;

/// <summary>
/// A transformation model for each of <see cref="Cohort.EventTypes"/>, fitted as if all rows were independent, with a
/// covariance that allows any dependence within <see cref="Cohort.Clusters"/> (Xu, Zeng and Lin 2023).
/// </summary>
public sealed record MarginalModel : EventModel
{
    internal const string ModelName = "marginal";

    /// <summary>The transformation, for every event type.</summary>
    public Transform Transform { get; init; } = Transform.ProportionalHazards;

    internal override string Name => ModelName;

    internal override Likelihood Bind(IntervalData data, Job job)
    {
        Cohort cohort = data.Cohort;
        if (cohort.EventTypes is not { } labels)
            return new MarginalLikelihood(data, Transform, null, new int[data.Count], job);
        (string[] types, int[] numbers) = cohort.Number(labels, [.. Enumerable.Range(0, cohort.Count)], "event type");
        int[] strata = Array.ConvertAll(data.Rows, row => numbers[row]);
        var rows = Enumerable.Range(0, data.Count).ToLookup(row => strata[row]);
        for (int type = 0; type < types.Length; type++)
        {
            if (!rows[type].Any(row => double.IsFinite(data.Right[row])))
                throw new InputException($"The event type '{types[type]}' has no events, so its hazard cannot be estimated. Leave its rows out.");
            if (rows[type].All(row => data.Left[row] == data.Entry[row]))
                throw new InputException($"Everybody had the event of type '{types[type]}' by the first visit, so its hazard has no finite estimate. Leave its rows out.");
        }

        return new MarginalLikelihood(data, Transform, types, strata, job);
    }

    internal override FitResult Fit(Cohort cohort, FitOptions options, Job job) => Estimator.Fit(Bind(IntervalData.From(cohort, job, clustered: true), job), options, job);

    internal override FitResult Select(Cohort cohort, SelectOptions options, Job job) =>
        throw new InputException("Selection does not work with the marginal model. Use a plain fit, or the transformation model for one event type.");
}

/// <summary>What a marginal model adds to a fit. With event types, its coefficients are named <c>x[type]</c>, one type after another.</summary>
/// <param name="Clusters">The number of independent clusters.</param>
/// <param name="Types">The event types; empty if the cohort has none.</param>
/// <param name="BaselinesAtMeans">Each type's baseline, with the covariates at their means within the type. Empty if the fit did not converge.</param>
/// <param name="CommonEffects">One for each covariate that has estimates for two types or more. Its global Wald test is in <see cref="FitResult.Tests"/>.</param>
public sealed record MarginalFit(double Clusters, IReadOnlyList<string> Types, IReadOnlyList<StepBaseline> BaselinesAtMeans, IReadOnlyList<CommonEffect> CommonEffects);

/// <summary>The weighted mean of one covariate's effects on the event types that has the least variance.</summary>
/// <param name="Effect">The mean, with Wald's inference.</param>
/// <param name="Weights">One for each event type. They sum to 1, and can be negative.</param>
public sealed record CommonEffect(Coefficient Effect, IReadOnlyList<double> Weights);

public sealed partial record FitResult
{
    /// <summary>The rest of a marginal model; null for other models.</summary>
    public MarginalFit? Marginal { get; init; }

    /// <summary>From a marginal model, the part that belongs to one event type, as a model of its own for <c>Predict</c>. Counts and the log-likelihood stay those of all types.</summary>
    /// <exception cref="InputException">The fit has no such event type.</exception>
    public FitResult ForEventType(string type)
    {
        if (Marginal is not { } marginal || marginal.Types.ToList().IndexOf(type) is not (>= 0 and var position))
            throw new InputException($"The model has no event type '{type}'.{(Marginal is { Types.Count: > 0 } ? $" Choose from {FitDescription.List([.. Marginal.Types])}." : "")}");
        int count = Coefficients.Count / marginal.Types.Count, first = position * count;
        int[] places = [.. (Covariance?.Coefficients ?? []).Index().Where(each => each.Item / count == position).Select(each => each.Index)];
        return this with
        {
            Coefficients = [.. Coefficients.Skip(first).Take(count).Select(c => c with { Name = c.Name[..^(type.Length + 2)] })],
            Covariance = Covariance is not { } all ? null : new(
                Array.ConvertAll(places, a => all.Coefficients[a] - first), Array.ConvertAll(places, a => Array.ConvertAll(places, b => all.Matrix[a][b]))),
            BaselineAtMeans = marginal.BaselinesAtMeans.ElementAtOrDefault(position),
            Marginal = marginal with { Types = [], BaselinesAtMeans = [], CommonEffects = [] },
            Tests = [],
        };
    }
}
