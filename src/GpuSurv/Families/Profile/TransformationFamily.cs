using GpuSurv.Analyses.Fitting;
using GpuSurv.Contracts;
using GpuSurv.Data;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Profile;

/// <summary>The family of <see cref="TransformationModel"/>.</summary>
internal sealed class TransformationFamily(TransformationModel model) : ProfileFamily
{
    public const string ModelName = "transformation";

    // With no covariates all transformations fit alike, and rounding must not choose among them.
    private const double LogLikelihoodRounding = 1e-7;

    public override string Name => ModelName;

    public override string Title => "Semiparametric transformation model";

    public override Feature Accepts => Common | Feature.Screens | Feature.JointMarkers | Feature.Accuracy;

    public override Likelihood Bind(Cohort data, Job job) => BindFor("Selection", data, job);

    public override ExtensibleModel BindForMarkers(Cohort data, Job job) =>
        new ExtensibleTransformationModel(BindFor("Selection", data, job));

    public override NullModel FitNull(Cohort data, FitOptions options, Job job) =>
        TransformationNullModel.Of(BindFor("A screen", data, job), options, job);

    public override FitResult Fit(Cohort data, FitOptions options, Job job)
    {
        var rows = IntervalData.From(data, job);
        Transform[] candidates = Candidates();
        if (candidates.Length == 1)
            return Estimator.Fit(Bind(rows, candidates[0], job), options, job);
        OptionChecks.Check(options);
        TransformCandidate[] tried = TryEach(candidates, rows, options, job);
        return Estimator.Fit(Bind(rows, Choose(tried, job), job), options, job) with { TransformCandidates = tried };
    }

    private static Transform Choose(TransformCandidate[] tried, Job job)
    {
        string[] failed = [.. tried.Where(each => each.LogLikelihood is null).Select(each => $"{each.Transform}")];
        if (failed.Length > 0)
        {
            job.Warn(
                "These transformations had no finite optimum or did not converge, and were passed over: "
                    + $"{FitDescription.List(failed)}."
            );
        }

        double? enough = tried.Max(each => each.LogLikelihood) - LogLikelihoodRounding;
        Transform chosen = (Array.Find(tried, each => each.LogLikelihood >= enough) ?? tried[0]).Transform;
        job.Warn($"The transformation {chosen} was chosen by likelihood. Standard errors and tests take it as known.");
        return chosen;
    }

    private TransformCandidate[] TryEach(Transform[] candidates, IntervalData rows, FitOptions options, Job job)
    {
        const string Stage = "Transformations";
        var tried = new TransformCandidate[candidates.Length];
        for (int k = 0; k < tried.Length; k++)
        {
            job.Report(Stage, k, tried.Length);
            using var trial = new Job(job.Backend, null, job.Cancellation);
            Solution solution = Bind(rows, candidates[k], trial).Maximise(options, trial, out _);
            tried[k] = new(candidates[k], solution.Converged ? solution.LogLikelihood : null);
        }

        job.Report(Stage, tried.Length, tried.Length);
        return tried;
    }

    private Transform[] Candidates() =>
        model.Transforms is { Count: > 0 } && !model.Transforms.Contains(null)
            ? [.. model.Transforms.Distinct()]
            : throw new InputException("The transformation model needs at least one transformation.");

    /// <summary>For work that takes one transformation, and builds on the fit with few covariates.</summary>
    private TransformationLikelihood BindFor(string purpose, Cohort data, Job job)
    {
        var rows = IntervalData.From(data, job);
        if (Candidates() is not [var only])
            throw new InputException(
                $"{purpose} takes one transformation. Choose among several with a plain fit first."
            );
        TransformationLikelihood likelihood = Bind(rows, only, job);
        LooseLevel.Refuse(likelihood, purpose);
        return likelihood;
    }

    private TransformationLikelihood Bind(IntervalData data, Transform transform, Job job)
    {
        if (!Enum.IsDefined(model.Variance))
            throw new InputException($"{model.Variance} is not a form of the profile variance.");
        if (model.Variance == ProfileVariance.FirstDifferences && data.Population.NeedsSandwich)
        {
            throw new InputException(
                "A variance from first differences alone does not allow for clusters or sampling weights, and is not "
                    + "robust. The sandwich uses both kinds of difference, so leave the form of the variance unset."
            );
        }

        return new(data, transform, model.Variance, job);
    }
}
