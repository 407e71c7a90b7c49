using GpuSurv.Analyses.Fitting;
using GpuSurv.Contracts;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Screening;

/// <summary>What the families' null models share.</summary>
internal static class NullFits
{
    // With fewer events for each covariate, fits of a hazard often fail (Vittinghoff and McCulloch 2007).
    private const int FewEventsPerCovariate = 5;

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
                + $"{FitDescription.Reason(likelihood, solution)}. {Remedy(likelihood, solution)}"
        );

    /// <summary>A rare outcome often has no event at some centre, or too few events for the usual covariates.</summary>
    private static string Remedy(Likelihood likelihood, Solution solution)
    {
        IReadOnlyList<DesignColumn> columns = likelihood.Columns;
        HashSet<string> runaways =
        [
            .. solution.Runaways.Keys.Where(j => j < columns.Count).Select(j => columns[j].Name),
        ];
        if (likelihood.Factors.FirstOrDefault(factor => factor.IndicatorNames.Any(runaways.Contains)) is { } culprit)
            return $"Give '{culprit.Name}' as strata, which need no event, or join its rare levels.";

        double events = likelihood.Population.Events;
        int covariates = columns.Count(column => !column.IsConstant);
        return events < FewEventsPerCovariate * covariates
            ? $"The events are few for the covariates, {events:N0} for {covariates:N0}, so use fewer covariates."
            : "Change the covariates or the model.";
    }
}
