using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Screening;
using GpuSurv.Contracts;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Api;

/// <summary>A job on made-up data, for timings. Its size is a multiple of the least.</summary>
/// <param name="Name">What it is, with its fixed sizes.</param>
/// <param name="Unit">What it has more of when it grows.</param>
/// <param name="LeastUnits">How many it has at the least.</param>
/// <param name="Make">Makes the data for some units. It gives their cost as a real job would state it.</param>
internal sealed record SampleJob(
    string Name,
    string Unit,
    int LeastUnits,
    Func<int, (double Cost, Func<Job, object> Work)> Make
)
{
    private const int Rows = 500;
    private const int Columns = 50;
    private const int CoxColumns = 5;
    private const int ScreenSubjects = 5000;
    private const int ScreenColumns = 10;

    // Fewer fits at once leave most of a card idle.
    private const int ManyReplicates = 32;

    private static readonly PiecewiseModel Model = new() { Cuts = [1, 2, 3] };

    public static SampleJob Bootstrap { get; } =
        new($"LASSO bootstrap, {Rows} × {Columns}", "replicates", 8, replicates =>
            Selection(Rows, new() { Lambdas = [0.02], Bootstrap = replicates })
        );

    public static SampleJob Path { get; } =
        new($"Cross-validated LASSO, {Columns} covariates", "rows", 125, rows =>
            Selection(rows, new() { Lambdas = [0.08, 0.06, 0.04, 0.03, 0.02] })
        );

    public static SampleJob Screen { get; } =
        new($"Score screen, {ScreenSubjects:N0} subjects", "markers", 256, Screening);

    public static SampleJob CoxBootstrap { get; } = new($"Cox bootstrap, {Rows} × {CoxColumns}", "replicates", 8, Cox);

    public static IReadOnlyList<SampleJob> All { get; } = [Bootstrap, Path, CoxBootstrap, Screen];

    /// <summary>The sample that loads a device most as a job does: with markers, with many fits, or with few.</summary>
    public static SampleJob Like(RunOptions options) =>
        options switch
        {
            ScreenOptions { Test: MarkerTest.Score } => Screen,
            FitOptions { Bootstrap: < ManyReplicates } => Path,
            _ => Bootstrap,
        };

    public (double Cost, Func<Job, object> Work) Prepare(int scale) => Make(scale * LeastUnits);

    private static (double, Func<Job, object>) Selection(int rows, SelectOptions options)
    {
        Cohort cohort = new SampleData(rows, Columns).Cohort;
        Family<Cohort> family = Model.Family;
        double tuning = options.Lambdas!.Count > 1 ? Workload.Tuning(options, family.FitsPerPathPoint) : 1;
        options = options with { Model = Model };
        return (family.Cost(cohort, tuning + options.Bootstrap), job => family.Select(cohort, options, job)!);
    }

    private static (double, Func<Job, object>) Screening(int count)
    {
        var data = new SampleData(ScreenSubjects, ScreenColumns);
        Cohort cohort = data.Cohort;
        MarkerSet markers = new SampleMarkers(data.Ids, count);
        var options = new ScreenOptions { Model = Model };
        return (Screener.Cost(markers), job => CohortScreen.Run(Model.Family, cohort, markers, options, job));
    }

    private static (double, Func<Job, object>) Cox(int replicates)
    {
        Cohort cohort = new SampleData(Rows, CoxColumns).Cohort;
        var options = new FitOptions { Model = new TransformationModel(), Bootstrap = replicates };
        Family<Cohort> family = options.Model.Family;
        return (family.Cost(cohort, 1 + replicates), job => family.Fit(cohort, options, job));
    }
}
