using GpuSurv.Analyses.Fitting;
using GpuSurv.Contracts;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Screening;

/// <summary>What the families' null models share.</summary>
internal static class NullFits
{
    /// <summary>The fit with no marker, with its information. One that does not converge is refused.</summary>
    public static FitResult Fit(Likelihood likelihood, FitOptions options, Job job, out Solution solution)
    {
        FitResult result = Estimator.Fit(likelihood, options, job, out solution);
        Require(likelihood, solution);
        return result;
    }

    /// <summary>The information of a converged fit. Any other is refused.</summary>
    public static Information Require(Likelihood likelihood, Solution solution) =>
        solution is { Converged: true, Information: { } information }
            ? information
            : throw Refusal(likelihood, solution);

    public static InputException Refusal(Likelihood likelihood, Solution solution) =>
        new(
            "No marker can be tested, because the model with no marker has no fit: "
                + $"{FitDescription.Reason(likelihood, solution)}. Change the covariates or the model."
        );
}
