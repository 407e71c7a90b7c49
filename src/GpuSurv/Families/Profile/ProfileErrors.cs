using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Variance;
using GpuSurv.Contracts;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Profile;

/// <summary>
/// The covariance of a profile likelihood's coefficients. The curvature at one point sees only one set of positive
/// jumps, so it comes from differences.
/// </summary>
internal static class ProfileErrors
{
    private const string NoErrors =
        "There are no standard errors, because the profile likelihood is too irregular near its maximum, "
        + "as it can be with few subjects. Use the bootstrap.";

    private const string TooFewUnits =
        "There are no standard errors, because a sandwich needs more clusters than coefficients. "
        + "Give a few large groups, such as centres, as strata instead.";

    /// <summary>As <see cref="Likelihood.Scores"/>.</summary>
    public static RowScores? Scores(ProfileLikelihood likelihood, Solution solution, Job job)
    {
        Information information = solution.Information!;
        if (information.Parameters.Length == 0)
            return new([]);
        bool isMaximum = information.Parameters.All(j => Math.Abs(information.Gradient[j]) <= FitPlan.UsualTolerance);
        return isMaximum
            ? ProfileDifferences.AtMaximum(likelihood, solution, job)?.ForSandwich()
            : ProfileDifferences.ScoresAnywhere(likelihood, solution, job);
    }

    /// <summary>Warns if a fit that should have a sandwich's errors has none, since its scores failed.</summary>
    public static void WarnIfMissing(FitResult result, Job job)
    {
        if (result is not { Converged: true, Covariance: null, Bootstrap: null, IsSelected: false })
            return;
        int estimated = result.Coefficients.Count(coefficient => double.IsFinite(coefficient.Estimate));
        job.Warn(SandwichErrors.CanTestJointly(result, estimated) ? NoErrors : TooFewUnits);
    }

    /// <summary>Replaces the model-based covariance at the maximum, if the result has one.</summary>
    public static FitResult ModelBased(
        FitResult result,
        ProfileLikelihood likelihood,
        Solution solution,
        ProfileVariance form,
        Job job
    )
    {
        if (result is not { Bootstrap: null, Covariance.Coefficients.Count: > 0 } || solution.Information is null)
            return result;
        var differences = ProfileDifferences.AtMaximum(likelihood, solution, job);
        bool isFromScores = form == ProfileVariance.FirstDifferences;
        double[][]? covariance = isFromScores ? differences?.FromScores() : differences?.FromCurvature();
        if (covariance is not null)
            return Inference.Apply(
                result,
                likelihood,
                solution.Parameters,
                solution.Information.Parameters,
                covariance
            );
        if (isFromScores)
        {
            job.Warn(NoErrors);
            return Inference.WithoutErrors(result);
        }

        job.Warn(
            "The profile likelihood is irregular near its maximum, so the standard errors "
                + "rest on its curvature at that point alone. Prefer the bootstrap."
        );
        return result;
    }
}
