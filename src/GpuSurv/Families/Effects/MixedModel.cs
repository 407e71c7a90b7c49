using System.Collections.ObjectModel;

namespace GpuSurv;

/// <summary>
/// Transformation models for several event types and clustered subjects, with normal random effects for each cluster and a free baseline
/// for each type (Zeng, Gao and Lin 2017). It reads <see cref="Cohort.Clusters"/>, <see cref="Cohort.EventTypes"/> and <see cref="Cohort.History"/>.
/// </summary>
public sealed record MixedModel : EventModel
{
    internal const string ModelName = "mixed";

    /// <summary>The transformation of every type that <see cref="TypeTransforms"/> does not name.</summary>
    public Transform Transform { get; init; } = Transform.ProportionalHazards;

    /// <summary>Transformations by event type.</summary>
    public IReadOnlyDictionary<string, Transform> TypeTransforms { get; init; } = ReadOnlyDictionary<string, Transform>.Empty;

    /// <summary>Up to two covariates with random slopes. There is always a random intercept, and the covariance is unstructured.</summary>
    public IReadOnlyList<string> RandomSlopes { get; init; } = [];

    /// <summary>Covariates or factors with one coefficient for all types. Any other has one for each type.</summary>
    public IReadOnlyList<string> SharedCovariates { get; init; } = [];

    /// <summary>The quadrature's nodes in each dimension. By default, they are raised until more make no difference.</summary>
    public int? Nodes { get; init; }

    internal override string Name => ModelName;

    internal override Likelihood Bind(IntervalData data, Job job) => throw new InputException("The mixed model can only be fitted with no penalty. Use fit, or another model.");

    internal override FitResult Fit(Cohort cohort, FitOptions options, Job job)
    {
        EffectData data = Prepare(IntervalData.From(cohort, job, clustered: true));
        if (TypeTransforms.Keys.Except(data.Types).FirstOrDefault() is { } unknown)
            throw new InputException($"A transformation is given for '{unknown}', which is not an event type{(cohort.EventTypes is null ? "" : $". The types are {FitDescription.List(data.Types)}")}.");
        Transform[] transforms = Array.ConvertAll(data.Types, type => TypeTransforms.GetValueOrDefault(type, Transform));
        return EffectEstimator.Fit(data, data.Structure(RandomSlopes, SharedCovariates, transforms, nested: false), Nodes, options, job);
    }

    internal static EffectData Prepare(IntervalData data)
    {
        Cohort cohort = data.Cohort;
        if (data.IsRightTruncated || Array.Exists(data.Entry, entry => entry > 0))
            throw new InputException("The mixed model takes no truncation, since the sampling would also select the random effects.");
        IReadOnlyList<string> labels = cohort.Clusters ?? cohort.Ids
            ?? throw new InputException("The mixed model needs clusters. Name their column with --cluster, or give the rows of a subject the same id.");
        (string[] names, int[] clusterOf) = cohort.Number(labels, data.Rows, "cluster");
        (string[] types, int[] typeOf) = cohort.EventTypes is { } given ? cohort.Number(given, data.Rows, "event type") : ([""], new int[data.Count]);
        List<Episode>[] clusters = Array.ConvertAll(names, _ => new List<Episode>());
        double[] weights = new double[names.Length], ends = new double[data.Count];
        for (int i = 0; i < data.Count; i++)
        {
            (int cluster, double left, double right) = (clusterOf[i], data.Left[i], data.Right[i]);
            if (weights[cluster] > 0 && weights[cluster] != data.Weights[i])
                throw new InputException($"{cohort.PlaceOf(data.Rows[i])}: the weights differ within cluster '{names[cluster]}'. A weight counts whole clusters, so give its rows the same one.");
            weights[cluster] = data.Weights[i];
            clusters[cluster].Add(double.IsInfinity(right)
                ? Episode.Quiet(i, typeOf[i], 0, left)
                : new(i, typeOf[i], EpisodeKind.Interval, 1, 0, left == right ? Math.BitDecrement(left) : left, right));
            ends[i] = clusters[cluster][^1].End;
        }

        SegmentedRows rows = SegmentedRows.Of(cohort, data.Rows, i => ends[i]);
        double subjects = People.Count(data, clusterOf, typeOf);
        return new(ModelName, new(Array.ConvertAll(clusters, cluster => cluster.ToArray()), weights), names, CovariatePaths.Of(rows), rows.Factors, types, subjects);
    }
}
