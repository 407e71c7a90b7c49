namespace GpuSurv;

/// <summary>The family of <see cref="TransformationModel"/>.</summary>
internal sealed class TransformationFamily(TransformationModel model) : LikelihoodFamily
{
    public const string ModelName = "transformation";

    public override string Name => ModelName;

    public override string Title => "Semiparametric transformation model";

    public override Feature Accepts =>
        Feature.Weights
        | Feature.History
        | Feature.LeftTruncation
        | Feature.EmSolver
        | Feature.Selection
        | Feature.Screens
        | Feature.Accuracy;

    public override string? WhyNot(Feature feature) =>
        feature == Feature.RightTruncation ? "a free baseline cannot be estimated with covariates under it" : null;

    public override Likelihood Bind(Cohort data, Job job) =>
        Bind(IntervalData.From(data, job), Only("Selection"), job).WithFirmLevel("Selection");

    public override FitResult Fit(Cohort data, FitOptions options, Job job)
    {
        var rows = IntervalData.From(data, job);
        Transform[] candidates = Candidates();
        if (candidates.Length == 1)
            return Estimator.Fit(Bind(rows, candidates[0], job), options, job);
        OptionChecks.Check(options);
        var tried = new TransformCandidate[candidates.Length];
        for (int k = 0; k < tried.Length; k++)
        {
            job.Report("Transformations", k, tried.Length);
            using var trial = new Job(job.Backend, null, job.Cancellation);
            Solution solution = Bind(rows, candidates[k], trial).Maximise(options, trial, out _);
            tried[k] = new(candidates[k], solution.Converged ? solution.LogLikelihood : null);
        }

        job.Report("Transformations", tried.Length, tried.Length);
        if (
            tried.Where(each => each.LogLikelihood is null).Select(each => each.Transform.ToString()).ToArray()
            is [_, ..] failed
        )
        {
            job.Warn(
                "These transformations had no finite optimum or did not converge, and were passed over: "
                    + $"{FitDescription.List(failed)}."
            );
        }

        // With no covariates all transformations fit alike, and rounding must not choose among them.
        double? best = tried.Max(each => each.LogLikelihood);
        Transform chosen = Array.Find(tried, each => each.LogLikelihood >= best - 1e-7)?.Transform ?? candidates[0];
        job.Warn($"The transformation {chosen} was chosen by likelihood. Standard errors and tests take it as known.");
        return Estimator.Fit(Bind(rows, chosen, job), options, job) with { TransformCandidates = tried };
    }

    public override NullModel FitNull(Cohort data, FitOptions options, Job job) =>
        TransformationNullModel.Of(
            Bind(IntervalData.From(data, job), Only("A screen"), job).WithFirmLevel("A screen"),
            options,
            job
        );

    private Transform[] Candidates() =>
        model.Transforms is { Count: > 0 } && !model.Transforms.Contains(null)
            ? [.. model.Transforms.Distinct()]
            : throw new InputException("The transformation model needs at least one transformation.");

    private Transform Only(string purpose) =>
        Candidates() is [var only]
            ? only
            : throw new InputException(
                $"{purpose} takes one transformation. Choose among several with a plain fit first."
            );

    private TransformationLikelihood Bind(IntervalData data, Transform transform, Job job) =>
        Enum.IsDefined(model.Variance)
            ? new(data, transform, model.Variance, job)
            : throw new InputException($"{model.Variance} is not a form of the profile variance.");
}
