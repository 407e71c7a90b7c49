using GpuSurv.Analyses.Variance;
using GpuSurv.Contracts;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Fitting;

/// <summary>Turns a solution into a result, and says in words what went wrong with one that did not converge.</summary>
internal static class FitDescription
{
    // A message names this many things, and counts the rest.
    private const int MostListed = 8;

    /// <param name="likelihood">The model.</param>
    /// <param name="solution">Where its fit ended.</param>
    /// <param name="leftOut">
    /// The coefficients that were not estimated because their columns are constant or repeat others.
    /// </param>
    /// <param name="options">The level and the seed.</param>
    /// <param name="job">Takes the warnings.</param>
    public static FitResult Of(
        Likelihood likelihood,
        Solution solution,
        IReadOnlyCollection<int> leftOut,
        FitOptions options,
        Job job
    )
    {
        Coefficient[] coefficients = Coefficients(likelihood.Columns, ExtraNames(likelihood), solution, leftOut, job);
        return new FitResult
        {
            Model = likelihood.Name,
            Backend = job.Backend.Name,
            Placement = job.Backend.Placement,
            Converged = solution.Converged,
            Subjects = likelihood.Population.Subjects,
            Events = likelihood.Population.Events,
            LogLikelihood = solution.LogLikelihood,
            Coefficients = coefficients,
            Offset = likelihood.Offset is { } offset ? Coefficient.OfOffset(offset.Name, offset.Mean) : null,
            Factors = likelihood.Factors,
            Sandwich = SandwichErrors.Summary(likelihood.Population),
            Level = options.Level,
            Seed = options.Seed,
        };
    }

    /// <summary>The estimates alone, with the warnings about them. The extras are named for messages.</summary>
    public static Coefficient[] Coefficients(
        IReadOnlyList<DesignColumn> columns,
        string[] extras,
        Solution solution,
        IReadOnlyCollection<int> leftOut,
        Job job
    )
    {
        void WarnOfLeftOut(string why, IEnumerable<DesignColumn> which)
        {
            string[] names = [.. which.Select(column => column.Name)];
            if (names.Length > 0)
                job.Warn($"Left out because they are {why}: {List(names)}.");
        }

        DesignColumn[] constant = [.. columns.Where(column => column.IsConstant)];
        WarnOfLeftOut("constant", constant.Where(column => !column.VariesBetweenStrata));
        WarnOfLeftOut("constant within every stratum", constant.Where(column => column.VariesBetweenStrata));
        WarnOfLeftOut(
            "combinations of earlier columns",
            leftOut.Select(j => columns[j]).Where(column => !column.IsConstant)
        );
        if (!solution.Converged)
            job.Warn($"The fit did not converge: {Reason(columns, extras, solution)}.");
        return [.. columns.Select((column, j) => Describe(column, j, solution, leftOut.Contains(j)))];
    }

    /// <summary>
    /// Adds the model's own parts and the job's warnings. With an infinite estimate, the baseline means nothing.
    /// </summary>
    public static FitResult Finish(FitResult result, Likelihood likelihood, Solution solution, Job job)
    {
        result = likelihood.Complete(result, solution, job);
        if (solution.Ending == Ending.Unbounded)
            result = result with { BaselineAtMeans = null, Covariance = null };
        return result with { Warnings = job.Warnings };
    }

    /// <summary>Why a fit did not converge, as a clause, with what the model knows of the cause.</summary>
    public static string Reason(Likelihood likelihood, Solution solution)
    {
        string reason = Reason(likelihood.Columns, ExtraNames(likelihood), solution);
        return likelihood.LikelyCauseOfFailure is { } cause ? $"{reason}. {cause}" : reason;
    }

    public static string Reason(IReadOnlyList<DesignColumn> columns, string[] extras, Solution solution) =>
        solution.Ending switch
        {
            Ending.Unbounded => WhatRunsAway(columns, extras, solution.Runaways),
            Ending.OutOfSteps => $"the optimality conditions were not met after {solution.Steps:N0} steps",
            Ending.Stalled => "no step improves the fit, yet it is not at a maximum. The data may be too few for the "
                + "model, or a covariate may all but determine the event times",
            _ => "the likelihood is zero or undefined at the starting values",
        };

    public static string List(string[] names)
    {
        string listed = string.Join(", ", names.Take(MostListed));
        return names.Length > MostListed ? $"{listed} and {names.Length - MostListed:N0} more" : listed;
    }

    private static string[] ExtraNames(Likelihood likelihood) => [.. likelihood.Extras.Select(extra => extra.Name)];

    private static Coefficient Describe(DesignColumn column, int j, Solution solution, bool isLeftOut)
    {
        Coefficient With(double estimate, string? note) =>
            new(column.Name, estimate)
            {
                Mean = column.Mean,
                Scale = column.Scale,
                Note = note,
            };
        if (isLeftOut)
            return With(double.NaN, column.IsConstant ? "constant" : "repeats other columns");
        if (solution.Runaways.TryGetValue(j, out double limit))
            return With(limit, double.IsNaN(limit) ? "not determined by the data" : "infinite");
        return With(solution.Parameters[j] / column.Scale, column.IsConstant ? "constant" : null);
    }

    private static string WhatRunsAway(
        IReadOnlyList<DesignColumn> columns,
        string[] extras,
        IReadOnlyDictionary<int, double> runaways
    )
    {
        string NameOf(int j) => j < columns.Count ? columns[j].Name : extras[j - columns.Count];
        string names = List([.. runaways.Keys.Order().Select(NameOf)]);
        if (runaways.Values.All(double.IsNaN))
            return $"the data do not determine {names}";
        if (runaways.Keys.All(j => j >= columns.Count))
            return $"the likelihood has no maximum in {names}";
        return $"the estimate is infinite for {names}. This happens when the subjects with some covariate values all, "
            + "or never, have the event, or when there are too many covariates";
    }
}
