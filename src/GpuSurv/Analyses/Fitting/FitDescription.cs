namespace GpuSurv;

/// <summary>Turns a solution into a result, and says in words what went wrong with one that did not converge.</summary>
internal static class FitDescription
{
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
        Coefficient[] coefficients = Coefficients(
            likelihood.Columns,
            [.. likelihood.Extras.Select(extra => extra.Name)],
            solution,
            leftOut,
            job
        );
        return new FitResult
        {
            Model = likelihood.Name,
            Backend = job.Backend.Name,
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
        Coefficient Describe(DesignColumn column, int j)
        {
            (double estimate, string? note) =
                leftOut.Contains(j) ? (double.NaN, column.IsConstant ? "constant" : "repeats other columns")
                : solution.Runaways.TryGetValue(j, out double way)
                    ? (way, double.IsNaN(way) ? "not determined by the data" : "infinite")
                : (solution.Parameters[j] / column.Scale, column.IsConstant ? "constant" : null);
            return new(column.Name, estimate)
            {
                Mean = column.Mean,
                Scale = column.Scale,
                Note = note,
            };
        }

        Coefficient[] coefficients = [.. columns.Select(Describe)];
        string[] constant = ConstantColumns(columns, variesBetweenStrata: false);
        string[] constantInStrata = ConstantColumns(columns, variesBetweenStrata: true);
        string[] repeated =
        [
            .. leftOut.Select(j => columns[j]).Where(column => !column.IsConstant).Select(column => column.Name),
        ];
        if (constant.Length > 0)
            job.Warn($"Left out because they are constant: {List(constant)}.");
        if (constantInStrata.Length > 0)
            job.Warn($"Left out because they are constant within every stratum: {List(constantInStrata)}.");
        if (repeated.Length > 0)
            job.Warn($"Left out because they are combinations of earlier columns: {List(repeated)}.");
        if (!solution.Converged)
            job.Warn($"The fit did not converge: {Reason(columns, extras, solution)}.");
        return coefficients;
    }

    /// <summary>
    /// Adds the model's own parts and the job's warnings. With an infinite estimate, the baseline means nothing.
    /// </summary>
    public static FitResult Finish(FitResult result, Likelihood likelihood, Solution solution, Job job)
    {
        result = likelihood.Complete(result, solution, job);
        return solution.Ending == Ending.Unbounded
            ? result with
            {
                BaselineAtMeans = null,
                Covariance = null,
                Warnings = job.Warnings,
            }
            : result with
            {
                Warnings = job.Warnings,
            };
    }

    public static string Reason(Likelihood likelihood, Solution solution) =>
        Reason(likelihood.Columns, [.. likelihood.Extras.Select(extra => extra.Name)], solution)
        + (likelihood.LikelyCauseOfFailure is { } cause ? $". {cause}" : "");

    public static string Reason(IReadOnlyList<DesignColumn> columns, string[] extras, Solution solution)
    {
        int coefficients = columns.Count;
        string names = List([
            .. solution
                .Runaways.Keys.Order()
                .Select(j => j < coefficients ? columns[j].Name : extras[j - coefficients]),
        ]);
        return solution.Ending switch
        {
            Ending.Unbounded when solution.Runaways.Values.All(double.IsNaN) => $"the data do not determine {names}",
            Ending.Unbounded when solution.Runaways.Keys.All(j => j >= coefficients) =>
                $"the likelihood has no maximum in {names}",
            Ending.Unbounded =>
                $"the estimate is infinite for {names}. This happens when the subjects with some covariate values all, or never, have the event, or when there are too many covariates",
            Ending.OutOfSteps => $"the optimality conditions were not met after {solution.Steps:N0} steps",
            Ending.Stalled =>
                "no step improves the fit, yet it is not at a maximum. The data may be too few for the model, or a covariate may all but determine the event times",
            _ => "the likelihood is zero or undefined at the starting values",
        };
    }

    public static string List(string[] names) =>
        string.Join(", ", names.Take(8)) + (names.Length > 8 ? $" and {names.Length - 8:N0} more" : "");

    private static string[] ConstantColumns(IReadOnlyList<DesignColumn> columns, bool variesBetweenStrata) =>
        [
            .. columns
                .Where(column => column.IsConstant && column.VariesBetweenStrata == variesBetweenStrata)
                .Select(column => column.Name),
        ];
}
