using GpuSurv.Api;

namespace GpuSurv.Studies.DeviceChecks;

/// <summary>Screens of genotypes, and selection among them.</summary>
internal static class MarkerCases
{
    private static readonly ScreenOptions Score = new() { Model = TinyStudy.Piecewise };

    public static IEnumerable<KernelCase> All =>
        [
            new("score screen", run => run.Screen(TinyStudy.Cohort, Genotypes(5), Score)),
            new("Wald screen", run =>
                run.Screen(TinyStudy.Cohort, Genotypes(2), Score with { Test = MarkerTest.Wald })
            ),
            new("selection among markers", Selection),
        ];

    private static SampleMarkers Genotypes(int count) => new(TinyStudy.Cohort.Ids!, count);

    private static IEnumerable<double> Selection(CheckRun run)
    {
        SelectOptions options = run.Configure(new SelectOptions { Model = TinyStudy.Piecewise, Lambdas = [0.02] });
        FitResult fit = Survival.SelectMarkers(TinyStudy.Cohort, Genotypes(5), options, cancellation: run.Cancellation);
        return CheckRun.Numbers(fit);
    }
}
