namespace GpuSurv;

public static partial class Survival
{
    /// <summary>Fits the two-phase model, and tests whether each covariate acts equally in both phases.</summary>
    public static FitResult FitTwoPhase(
        CountData data, TwoPhaseModel? model = null, FitOptions? options = null, IProgress<JobProgress>? progress = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(data);
        options ??= new FitOptions();
        if (options is SelectOptions)
            throw new InputException("FitTwoPhase applies no penalty. Give it FitOptions, or call SelectTwoPhase.");
        return Job.Run(options, TwoPhaseCost(data, 1 + options.Bootstrap), progress, job => new TwoPhaseAnalysis(data, model ?? new(), options, job).Fit(), cancellation);
    }

    /// <summary>
    /// Selects covariates for the two-phase model. Under <see cref="PenaltyKind.GroupLasso"/>, which applies where there are no options,
    /// each covariate's pair of effects enters or leaves together.
    /// </summary>
    public static FitResult SelectTwoPhase(
        CountData data, TwoPhaseModel? model = null, SelectOptions? options = null, IProgress<JobProgress>? progress = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(data);
        options ??= new SelectOptions { Penalty = PenaltyKind.GroupLasso };
        double tuning = (options.Lambdas?.Count ?? 100) * (1 + options.Folds) / 3.0;
        double cost = TwoPhaseCost(data, tuning + options.Bootstrap * (options.Retune ? tuning : 1));
        return Job.Run(options, cost, progress, job => new TwoPhaseAnalysis(data, model ?? new(), options, job).Select(), cancellation);
    }

    /// <summary>Rough multiply-adds: five steps a fit, with some five nodes for each visit.</summary>
    private static double TwoPhaseCost(CountData data, double fits) => 5 * fits * data.Ids.Count * (1500 + Math.Pow(Math.Min(data.Covariates.Count, 100), 2));
}
