namespace GpuSurv;

/// <summary>A semiparametric transformation model, such as the Cox or the proportional odds model, with a free baseline (Zeng, Mao and Lin 2016).</summary>
public sealed record TransformationModel : EventModel
{
    internal const string ModelName = "transformation";

    /// <summary>The transformation; or several, of which a fit takes the one with the largest likelihood.</summary>
    public IReadOnlyList<Transform> Transforms { get; init; } = [Transform.ProportionalHazards];

    /// <summary>How standard errors come from the profile likelihood, where there is no bootstrap.</summary>
    public ProfileVariance Variance { get; init; } = ProfileVariance.SecondDifferences;

    internal override string Name => ModelName;

    internal override Likelihood Bind(IntervalData data, Job job) => Bind(data, Only("Selection"), job).WithFirmLevel("Selection");

    internal override FitResult Fit(Cohort cohort, FitOptions options, Job job)
    {
        var data = IntervalData.From(cohort, job);
        Transform[] candidates = Candidates();
        if (candidates.Length == 1)
            return Estimator.Fit(Bind(data, candidates[0], job), options, job);
        OptionChecks.Check(options);
        var tried = new TransformCandidate[candidates.Length];
        for (int k = 0; k < tried.Length; k++)
        {
            job.Report("Transformations", k, tried.Length);
            using var trial = new Job(job.Backend, null, job.Cancellation);
            Solution solution = Bind(data, candidates[k], trial).Maximise(options, trial, out _);
            tried[k] = new(candidates[k], solution.Converged ? solution.LogLikelihood : null);
        }

        job.Report("Transformations", tried.Length, tried.Length);
        if (tried.Where(each => each.LogLikelihood is null).Select(each => each.Transform.ToString()).ToArray() is [_, ..] failed)
            job.Warn($"These transformations had no finite optimum or did not converge, and were passed over: {FitDescription.List(failed)}.");

        // With no covariates all transformations fit alike, and rounding must not choose among them.
        double? best = tried.Max(each => each.LogLikelihood);
        Transform chosen = Array.Find(tried, each => each.LogLikelihood >= best - 1e-7)?.Transform ?? candidates[0];
        job.Warn($"The transformation {chosen} was chosen by likelihood. Standard errors and tests take it as known.");
        return Estimator.Fit(Bind(data, chosen, job), options, job) with { TransformCandidates = tried };
    }

    internal override NullModel FitNull(Cohort cohort, FitOptions options, Job job) =>
        new TransformationNullModel(Bind(IntervalData.From(cohort, job), Only("A screen"), job).WithFirmLevel("A screen"), options, job);

    private Transform[] Candidates() => Transforms is { Count: > 0 } && !Transforms.Contains(null)
        ? [.. Transforms.Distinct()]
        : throw new InputException("The transformation model needs at least one transformation.");

    private Transform Only(string purpose) =>
        Candidates() is [var only] ? only : throw new InputException($"{purpose} takes one transformation. Choose among several with a plain fit first.");

    private TransformationLikelihood Bind(IntervalData data, Transform transform, Job job) => Enum.IsDefined(Variance)
        ? new(data, transform, Variance, job)
        : throw new InputException($"{Variance} is not a form of the profile variance.");
}

/// <summary>The two ways to get a covariance from the profile likelihood.</summary>
public enum ProfileVariance
{
    /// <summary>From the first differences of each subject's contribution (Zeng, Gao and Lin 2017). Unreliable for a covariate that few events inform.</summary>
    FirstDifferences,

    /// <summary>From the second differences of the sum (Zeng, Mao and Lin 2016). The default.</summary>
    SecondDifferences,
}

/// <summary>One of the transformations that a fit chose among.</summary>
/// <param name="Transform">The transformation.</param>
/// <param name="LogLikelihood">Its maximised log-likelihood; null if its fit did not converge.</param>
public sealed record TransformCandidate(Transform Transform, double? LogLikelihood);

public sealed partial record FitResult
{
    /// <summary>The transformations that were compared; empty unless there were several. The baseline holds the chosen one.</summary>
    public IReadOnlyList<TransformCandidate> TransformCandidates { get; init; } = [];
}
