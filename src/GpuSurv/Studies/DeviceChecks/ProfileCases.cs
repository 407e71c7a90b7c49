namespace GpuSurv.Studies.DeviceChecks;

/// <summary>The models whose baseline is a step function.</summary>
internal static class ProfileCases
{
    private static readonly FitOptions Cox = new() { Model = new TransformationModel() };

    public static IEnumerable<KernelCase> All =>
        [
            new("Cox", run => run.Fit(TinyStudy.Cohort, Cox)),
            new("Cox, EM", run => run.Fit(TinyStudy.Cohort, Cox with { Solver = SolverKind.Em })),
            new("Cox, with strata and a history", run => run.Fit(Elaborate, Cox)),
            new("Turnbull's curve", Curve),
        ];

    /// <summary>Its baselines are factorised on the host.</summary>
    private static Cohort Elaborate => TinyStudy.WithHistory with { Strata = TinyStudy.Stratified.Strata };

    private static IEnumerable<double> Curve(CheckRun run)
    {
        CurveOptions options = run.Configure(new CurveOptions());
        CurveResult result = Survival.Curve(TinyStudy.Cohort, options, cancellation: run.Cancellation);
        return result.Curves[0].Steps.Select(step => step.Survival);
    }
}
