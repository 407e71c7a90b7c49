namespace GpuSurv;

/// <summary>The analyses. Each throws <see cref="InputException"/> for data or options that cannot be analysed.</summary>
public static partial class Survival
{
    /// <summary>Fits a model by maximum likelihood, with standard errors, intervals and tests.</summary>
    public static FitResult Fit(Cohort cohort, FitOptions? options = null, IProgress<JobProgress>? progress = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(cohort);
        options ??= new FitOptions();
        if (options is SelectOptions)
            throw new InputException("Fit applies no penalty. Give it FitOptions, or call Select.");
        double cost = Cost(cohort, 1 + options.Bootstrap);
        return Job.Run(options, cost, progress, job => options.Model.Fit(cohort, options, job), cancellation).WithEntriesOf(cohort);
    }

    /// <summary>Selects covariates with a penalty: fits a path of λ, chooses one, and bootstraps that fit if asked.</summary>
    public static FitResult Select(Cohort cohort, SelectOptions? options = null, IProgress<JobProgress>? progress = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(cohort);
        options ??= new SelectOptions();

        // A warm-started point of a path takes about a tenth of the work of a fit.
        double tuning = (options.Lambdas?.Count ?? 100) * (1 + options.Folds) / 10.0;
        double cost = Cost(cohort, tuning + options.Bootstrap * (options.Retune ? tuning : 1));
        return Job.Run(options, cost, progress, job => options.Model.Select(cohort, options, job), cancellation).WithEntriesOf(cohort);
    }

    /// <summary>Rough multiply-adds: six steps a fit, each with the rows' terms, two products and a Gram matrix on a modest working set.</summary>
    internal static double Cost(Cohort cohort, double fits) =>
        6 * fits * cohort.Count * (300 + 2.0 * cohort.Covariates.Count + Math.Pow(Math.Min(cohort.Covariates.Count, 100), 2) / 2);
}
