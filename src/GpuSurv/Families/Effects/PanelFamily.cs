namespace GpuSurv;

/// <summary>The family that <see cref="PanelOptions"/> describe.</summary>
internal sealed class PanelFamily(PanelOptions model) : Family<CountData>
{
    public const string ModelName = "panel";

    public override string Name => ModelName;

    public override string Title => "Proportional intensities for panel counts";

    public override Feature Accepts => Feature.Weights | Feature.History | Feature.EventTypes;

    public override double Cost(CountData data, double fits) => 5e4 * data.Ids.Count * data.Counts.Count * fits;

    public override FitResult Fit(CountData data, FitOptions options, Job job)
    {
        EffectData effects = Prepare(PanelCounts.From(data), job);
        Transform[] transforms = Array.ConvertAll(effects.Types, _ => Transform.ProportionalHazards);
        EffectStructure structure = effects.Structure(
            model.RandomSlopes,
            model.SharedCovariates,
            transforms,
            nested: effects.Types.Length > 1
        );
        return EffectEstimator.Fit(effects, structure, model.Nodes, options, job);
    }

    public override PredictionResult Predict(
        FitResult fit,
        NewSubjects subjects,
        PredictOptions options,
        CancellationToken cancellation
    ) => new Predictor(fit, subjects).Predict(options, cancellation);

    public static EffectData Prepare(PanelCounts counts, Job job)
    {
        Cohort subjects = counts.Subjects();
        CohortChecks.Shape(subjects);
        string[] types = [.. counts.Visits.Select(visit => visit.Type).Distinct().Order(LabelOrder.Instance)];
        Episode[][] episodes = counts.Episodes(types);
        int[] all = [.. Enumerable.Range(0, subjects.Count)];
        double Weight(int subject) => counts.Weights?[subject] ?? 1;
        if (episodes.Count(own => own.Length == 0) is > 0 and var unseen)
            job.Warn($"Left out {unseen:N0} subject{(unseen == 1 ? "" : "s")} with no visit after time 0.");
        int[] numbers = subjects.Number(counts.Ids, all, "id").Numbers;
        int[] kept =
        [
            .. all.Where(subject => episodes[subject].Length > 0 && Weight(subject) > 0)
                .OrderBy(subject => numbers[subject]),
        ];
        if (kept.Length == 0)
            throw new InputException("No subject has both a positive weight and a visit after time 0.");
        SegmentedRows rows = SegmentedRows.Of(subjects, kept, path => episodes[kept[path]].Max(episode => episode.End));
        var sample = new ClusterSample(
            [
                .. kept.Select(
                    (subject, path) => Array.ConvertAll(episodes[subject], episode => episode with { Path = path })
                ),
            ],
            Array.ConvertAll(kept, Weight)
        );
        return new(
            EffectKind.Panel,
            sample,
            Array.ConvertAll(kept, subject => counts.Ids[subject]),
            CovariatePaths.Of(rows),
            rows.Factors,
            types,
            sample.Weights.Sum()
        );
    }
}
