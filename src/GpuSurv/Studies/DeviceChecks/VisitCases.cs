namespace GpuSurv.Studies.DeviceChecks;

/// <summary>Pooled logistic regression and the two-phase model.</summary>
internal static class VisitCases
{
    public static IEnumerable<KernelCase> All =>
        [
            new("pooled logistic, LASSO", PooledLasso),
            new("pooled logistic, strata", PooledStrata),
            new("two-phase, joint", run => TwoPhase(run, TwoPhaseEstimation.Joint)),
            new("two-phase, two stages", run => TwoPhase(run, TwoPhaseEstimation.TwoStage)),
        ];

    private static IEnumerable<double> PooledLasso(CheckRun run)
    {
        var options = new SelectOptions
        {
            Lambdas = [0.1, 0.02],
            Folds = 2,
            Tune = TuningRule.PredictionError,
        };
        PooledData data = TinyStudy.States(stratified: false);
        return CheckRun.Numbers(Survival.SelectPooled(data, null, run.Configure(options), null, run.Cancellation));
    }

    private static IEnumerable<double> PooledStrata(CheckRun run)
    {
        FitOptions options = run.Configure(new FitOptions());
        PooledData data = TinyStudy.States(stratified: true);
        return CheckRun.Numbers(Survival.FitPooled(data, null, options, null, run.Cancellation));
    }

    private static IEnumerable<double> TwoPhase(CheckRun run, TwoPhaseEstimation estimation)
    {
        var model = new TwoPhaseModel
        {
            Cuts = [],
            RateCuts = [],
            Estimation = estimation,
        };
        FitOptions options = run.Configure(new FitOptions());
        return CheckRun.Numbers(Survival.FitTwoPhase(TinyStudy.Counts(), model, options, null, run.Cancellation));
    }
}
