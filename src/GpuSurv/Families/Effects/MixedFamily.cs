namespace GpuSurv;

/// <summary>The family of <see cref="MixedModel"/>.</summary>
internal sealed class MixedFamily(MixedModel model) : Family<Cohort>
{
    public const string ModelName = "mixed";

    public override string Name => ModelName;

    public override string Title => "Transformation model with random effects";

    public override Feature Accepts => Feature.Weights | Feature.Clusters | Feature.History | Feature.EventTypes;

    public override string? WhyNot(Feature feature) =>
        feature is Feature.LeftTruncation or Feature.RightTruncation
            ? "the sampling would also select the random effects"
            : null;

    public override double Cost(Cohort data, double fits) => Workload.OfFits(data.Count, data.Covariates.Count, fits);

    public override PredictionResult Predict(
        FitResult fit,
        NewSubjects subjects,
        PredictOptions options,
        CancellationToken cancellation
    ) => new Predictor(fit, subjects).Predict(options, cancellation);

    public override FitResult Fit(Cohort cohort, FitOptions options, Job job)
    {
        EffectData data = Prepare(IntervalData.From(cohort, job, clustered: true));
        if (model.TypeTransforms.Keys.Except(data.Types).FirstOrDefault() is { } unknown)
            throw new InputException(
                $"A transformation is given for '{unknown}', which is not an event type{(cohort.EventTypes is null ? "" : $". The types are {FitDescription.List(data.Types)}")}."
            );
        Transform[] transforms = Array.ConvertAll(data.Types, type =>
            model.TypeTransforms.GetValueOrDefault(type, model.Transform)
        );
        return EffectEstimator.Fit(
            data,
            data.Structure(model.RandomSlopes, model.SharedCovariates, transforms, nested: false),
            model.Nodes,
            options,
            job
        );
    }

    public static EffectData Prepare(IntervalData data)
    {
        Cohort cohort = data.Cohort;
        IReadOnlyList<string> labels = cohort.Clusters
            ?? cohort.Ids
            ?? throw new InputException(
                "The mixed model needs clusters. Name their column with --cluster, or give the rows of a subject the same id."
            );
        (string[] names, int[] clusterOf) = cohort.Number(labels, data.Rows, "cluster");
        (string[] types, int[] typeOf) = cohort.EventTypes is { } given
            ? cohort.Number(given, data.Rows, "event type")
            : ([""], new int[data.Count]);
        List<Episode>[] clusters = Array.ConvertAll(names, _ => new List<Episode>());
        double[] weights = new double[names.Length],
            ends = new double[data.Count];
        for (int i = 0; i < data.Count; i++)
        {
            (int cluster, double left, double right) = (clusterOf[i], data.Left[i], data.Right[i]);
            if (weights[cluster] > 0 && weights[cluster] != data.Weights[i])
                throw new InputException(
                    $"{cohort.PlaceOf(data.Rows[i])}: the weights differ within cluster '{names[cluster]}'. A weight counts whole clusters, so give its rows the same one."
                );
            weights[cluster] = data.Weights[i];
            clusters[cluster].Add(Episode.OfEventTime(i, typeOf[i], left, right));
            ends[i] = clusters[cluster][^1].End;
        }

        SegmentedRows rows = SegmentedRows.Of(cohort, data.Rows, i => ends[i]);
        double subjects = People.Count(data, clusterOf, typeOf);
        return new(
            EffectKind.Mixed,
            new(Array.ConvertAll(clusters, cluster => cluster.ToArray()), weights),
            names,
            CovariatePaths.Of(rows),
            rows.Factors,
            types,
            subjects
        );
    }
}
