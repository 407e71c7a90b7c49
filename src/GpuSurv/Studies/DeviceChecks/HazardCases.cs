namespace GpuSurv.Studies.DeviceChecks;

/// <summary>The piecewise and Weibull models, with the solver, the products, resampling and accuracy.</summary>
internal static class HazardCases
{
    private static readonly FitOptions Piecewise = new() { Model = TinyStudy.Piecewise };
    private static readonly FitOptions Weibull = new() { Model = new WeibullModel() };
    private static readonly SelectOptions Lasso = new()
    {
        Model = TinyStudy.Piecewise,
        Lambdas = [0.1, 0.02],
        Folds = 2,
    };

    private static readonly SelectOptions Ridge = Lasso with { Penalty = PenaltyKind.Ridge, Lambdas = [0.5] };

    public static IEnumerable<KernelCase> All =>
        [
            new("piecewise, offset, sandwich", run => run.Fit(TinyStudy.WithOffset, Piecewise with { Robust = true })),
            new("piecewise, EM", run => run.Fit(TinyStudy.Cohort, Piecewise with { Solver = SolverKind.Em })),
            new("piecewise, history", run => run.Fit(TinyStudy.WithHistory, Piecewise)),
            new("piecewise, LASSO", run => run.Fit(TinyStudy.Cohort, Lasso)),
            new("piecewise, LASSO, strata", run => run.Fit(TinyStudy.Stratified, Lasso)),
            new("piecewise, ridge, many covariates", run => run.Fit(TinyStudy.Wide, Ridge)),
            new("Weibull, sandwich", run => run.Fit(TinyStudy.Clustered, Weibull)),
            new("Weibull, bootstrap", run => run.Fit(TinyStudy.Clustered, Weibull with { Bootstrap = 3 })),
            new("Weibull, history", run => run.Fit(TinyStudy.WithHistory, Weibull)),
            new("accuracy", Accuracy),
        ];

    private static IEnumerable<double> Accuracy(CheckRun run)
    {
        FitResult fit = Survival.Fit(TinyStudy.Cohort, run.Configure(Piecewise), cancellation: run.Cancellation);
        AssessOptions options = run.Configure(new AssessOptions { Landmarks = [2] });
        Assessment assessment = Survival.Assess(fit, TinyStudy.Cohort, options, cancellation: run.Cancellation);
        return assessment.Landmarks[0].Estimators.SelectMany(each => new[] { each.Auc.Estimate, each.Brier.Estimate });
    }
}
