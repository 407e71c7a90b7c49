using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Tests;

/// <summary>Checkpoints in the release's format, whose replicates were drawn row by row.</summary>
public sealed class ReleasedReplicatesTests : IDisposable
{
    private const int Replicates = 5;
    private const int Saved = 3;
    private static readonly Cohort Subjects = Cohorts.Random(80, 1, seed: 7);

    private readonly string folder = Directory.CreateTempSubdirectory().FullName;

    public void Dispose() => Directory.Delete(folder, recursive: true);

    [Theory]
    [InlineData("start and stop rows")]
    [InlineData("ignored the clusters")]
    public void A_fit_draws_them_again_in_whole_units(string cause)
    {
        Cohort cohort = cause == "start and stop rows" ? Subjects.CutAt(0.3) : Subjects.Clustered(40);
        FitOptions options = Options(new WeibullModel());
        using Checkpoint saved = FailedReplicates();
        FitResult resumed = Survival.Fit(cohort, options with { Checkpoint = saved });
        Assert.Equal(Survival.Fit(cohort, options).Coefficients[0], resumed.Coefficients[0]);
        Assert.Equal(0, resumed.Bootstrap!.Failed);
        Assert.Contains(resumed.Warnings, warning => warning.Contains(cause, StringComparison.Ordinal));
    }

    [Fact]
    public void A_curve_draws_them_again_by_subject()
    {
        Cohort cohort = Subjects.CutAt(0.3);
        var options = new CurveOptions { Backend = BackendKind.Cpu, Bootstrap = Replicates };
        using Checkpoint saved = FailedReplicates();
        CurveResult resumed = Survival.Curve(cohort, options with { Checkpoint = saved });
        Assert.Equal(Survival.Curve(cohort, options).Curves[0].Steps, resumed.Curves[0].Steps);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void They_are_kept_where_the_release_drew_the_same_units(bool isMarginal)
    {
        Cohort cohort = isMarginal ? Subjects.Clustered(40) : Subjects;
        FitOptions options = Options(isMarginal ? new MarginalModel() : new WeibullModel());
        using Checkpoint saved = FailedReplicates();
        Assert.Equal(Saved, Survival.Fit(cohort, options with { Checkpoint = saved }).Bootstrap!.Failed);
    }

    private static FitOptions Options(EventModel model) =>
        new()
        {
            Backend = BackendKind.Cpu,
            Model = model,
            Bootstrap = Replicates,
        };

    /// <summary>Its replicates all failed, so a result shows whether they were used.</summary>
    private Checkpoint FailedReplicates()
    {
        var header = new LogHeader("job", "", 0, 0) { Format = WorkLog.PlainCutsFormat };
        using (var log = new WorkLog(Path.Combine(folder, Checkpoint.FileName), writable: true))
        {
            log.WriteHeader(header);
            LogEntry Failed(int item) => new(0, Replicates, item, BackendKind.Cpu, []);
            log.Append(Enumerable.Range(0, Saved).Select(Failed), durable: false);
        }
        return Checkpoint.Open(folder, header.Identity);
    }
}
