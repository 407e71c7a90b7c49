namespace GpuSurv;

/// <summary>The transformation model bound to its data.</summary>
internal sealed class TransformationLikelihood : ProfileLikelihood
{
    private readonly ProfileVariance variance;

    public TransformationLikelihood(IntervalData data, Transform transform, ProfileVariance variance, Job job)
        : base(data, transform, null, job)
    {
        this.variance = variance;
        Design = new DenseDesign(job, Covariates, CovariateRows, SegmentWeights);
    }

    private TransformationLikelihood(TransformationLikelihood other, DenseDesign design, Job job)
        : base(other.Data, other.Problem.Transform, null, job)
    {
        variance = other.variance;
        Design = design;
    }

    public override string Name => TransformationFamily.ModelName;

    public override Population Population => Data.Population;

    public override DenseDesign Design { get; }

    protected override bool ErrorsAreFromCurvature => variance == ProfileVariance.SecondDifferences;

    public override FitResult Complete(FitResult result, Solution solution, Job job) =>
        WithProfileVariance(
            result with
            {
                BaselineAtMeans = Baselines(solution, job)?[0],
            },
            solution,
            job,
            clusters: null,
            differences =>
                variance == ProfileVariance.FirstDifferences ? differences.FromScores() : differences.FromCurvature()
        );

    /// <summary>The same rows over a design that begins with this one's columns.</summary>
    public TransformationLikelihood With(DenseDesign design, Job job) => new(this, design, job);

    /// <summary>For work that builds on the fit with no covariates, or with few.</summary>
    public TransformationLikelihood WithFirmLevel(string purpose) =>
        !HasLooseLevel
            ? this
            : throw new InputException(
                $"{purpose} cannot use {Problem.Transform} here: with left truncation it needs {EnoughFromZero} "
                    + "subjects, or half of all, who are followed from time 0, to fix the level of the baseline. "
                    + "Use ph, or start the clock later."
            );

    protected override ProfileLikelihood WithoutTransform(Job job) =>
        new TransformationLikelihood(Data, Transform.ProportionalHazards, variance, job);
}
