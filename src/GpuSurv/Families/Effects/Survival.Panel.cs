namespace GpuSurv;

/// <summary>Options of the model for panel counts.</summary>
public sealed record PanelOptions : RunOptions
{
    /// <summary>Up to two covariates with random slopes, which each type has besides its random intercept.</summary>
    public IReadOnlyList<string> RandomSlopes { get; init; } = [];

    /// <summary>Covariates or factors with one coefficient for all types. Any other has one for each type.</summary>
    public IReadOnlyList<string> SharedCovariates { get; init; } = [];

    /// <summary>The quadrature's nodes in each dimension. By default, they are raised until more make no difference.</summary>
    public int? Nodes { get; init; }

    /// <summary>The number of bootstrap replicates of whole subjects; 0 for none.</summary>
    public int Bootstrap { get; init; }

    /// <summary>The coverage of confidence intervals.</summary>
    public double Level { get; init; } = 0.95;

    /// <summary>The most Newton steps for one fit. By default, 500.</summary>
    public int? MaxIterations { get; init; }
}

public static partial class Survival
{
    internal const string PanelName = "panel";

    /// <summary>
    /// Fits proportional intensities to panel counts, with a free baseline and normal random effects for each event type, and with
    /// several types a random intercept that they share (Zeng and Lin 2021).
    /// </summary>
    public static FitResult FitPanel(CountData counts, PanelOptions? options = null, IProgress<JobProgress>? progress = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(counts);
        options ??= new PanelOptions();
        var fitting = new FitOptions { Seed = options.Seed, Bootstrap = options.Bootstrap, Level = options.Level, MaxIterations = options.MaxIterations };
        FitResult Work(Job job)
        {
            EffectData data = PanelData(PanelCounts.From(counts), job);
            Transform[] transforms = Array.ConvertAll(data.Types, _ => Transform.ProportionalHazards);
            return EffectEstimator.Fit(data, data.Structure(options.RandomSlopes, options.SharedCovariates, transforms, data.Types.Length > 1), options.Nodes, fitting, job);
        }

        return Job.Run(options, 5e4 * counts.Ids.Count * counts.Counts.Count * (1 + options.Bootstrap), progress, Work, cancellation);
    }

    internal static EffectData PanelData(PanelCounts counts, Job job)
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
        int[] kept = [.. all.Where(subject => episodes[subject].Length > 0 && Weight(subject) > 0).OrderBy(subject => numbers[subject])];
        if (kept.Length == 0)
            throw new InputException("No subject has both a positive weight and a visit after time 0.");
        SegmentedRows rows = SegmentedRows.Of(subjects, kept, path => episodes[kept[path]].Max(episode => episode.End));
        var sample = new ClusterSample([.. kept.Select((subject, path) => Array.ConvertAll(episodes[subject], episode => episode with { Path = path }))], Array.ConvertAll(kept, Weight));
        return new(PanelName, sample, Array.ConvertAll(kept, subject => counts.Ids[subject]), CovariatePaths.Of(rows), rows.Factors, types, sample.Weights.Sum());
    }
}
