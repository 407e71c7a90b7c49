using GpuSurv.Analyses.Screening;
using GpuSurv.Api;
using GpuSurv.Engine.Markers;
using GpuSurv.IO;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;
using GpuSurv.Studies;

namespace GpuSurv.Bench;

internal sealed class DeviceComparison : ScreenWorkload
{
    public override string Name => "device";

    public override string Summary =>
        "[cuda|opencl] [large] [counts] [lasso|replicates|cox|strata|mixed|study|screen ...]: the main jobs on a "
        + "device and on all CPU threads, with their differences and the device's traffic; 'counts' times nothing";

    public override void Run(string scratch, string[] arguments)
    {
        if (FindDevice(arguments) is not { } device)
        {
            Console.WriteLine("There is no usable device. 'gpusurv devices' says why.");
            return;
        }

        Console.WriteLine(
            $"{device.Name}{(device.IsGpu ? "" : ", which is not a GPU")}, "
                + $"beside {Environment.ProcessorCount} CPU threads"
        );
        int scale = arguments.Contains("large") ? 10 : 1;
        (string Name, Func<DeviceJob> Make)[] jobs =
        [
            ("lasso", () => Lasso(scale)),
            ("replicates", () => LassoReplicates(scale)),
            ("cox", () => Cox(scale)),
            ("strata", () => StratifiedCox(scale)),
            ("mixed", () => Mixed(scale)),
            ("study", () => Study(20 * scale)),
            ("screen", () => Screen(scale, scratch)),
        ];
        bool runsAll = !jobs.Any(job => arguments.Contains(job.Name));
        foreach ((string name, Func<DeviceJob> make) in jobs)
        {
            if (runsAll || arguments.Contains(name))
                Compare(make(), device.Kind, timed: !arguments.Contains("counts"));
        }
    }

    private static CatalogEntry? FindDevice(string[] arguments)
    {
        BackendKind? named =
            arguments.Contains("cuda") ? BackendKind.Cuda
            : arguments.Contains("opencl") ? BackendKind.OpenCL
            : null;
        return DeviceCatalog.Entries.FirstOrDefault(entry =>
            entry.Obstacle is null && entry.Kind != BackendKind.Emulator && entry.Kind == (named ?? entry.Kind)
        );
    }

    private static void Compare(DeviceJob work, BackendKind device, bool timed)
    {
        double[] expected = On(BackendKind.Cpu, work).Numbers;
        (double[] found, Counters traffic) = On(device, work);
        double difference = expected.Zip(found, (a, b) => a.Equals(b) ? 0 : Math.Abs(a - b)).Aggregate(Math.Max);

        // The runs above have compiled everything.
        if (timed)
            Print(work.Title, TimeOnce(() => On(device, work)), "CPU", TimeOnce(() => On(BackendKind.Cpu, work)));
        else
            Console.WriteLine(work.Title);
        Console.WriteLine(
            $"  largest difference {difference:G2}; {traffic.Launches:N0} launches; "
                + $"{traffic.Transfers:N0} transfers of {traffic.Bytes / 1e6:N1} MB in all"
        );
    }

    private static (double[] Numbers, Counters Traffic) On(BackendKind kind, DeviceJob work)
    {
        (double[], Counters) Run(Job job) => ([.. work.Run(job)], job.Backend.Counters);
        return JobRunner.Run(new FitOptions { Backend = kind }, 0, null, Run, default);
    }

    private static IEnumerable<double> Numbers(FitResult fit) =>
        fit.Coefficients.SelectMany(c => new[] { c.Estimate, c.StandardError ?? 0 });

    private static DeviceJob Lasso(int scale)
    {
        Cohort cohort = PaperWorkload.Draw(500 * scale, 100 * scale);
        string title = $"Cross-validated LASSO, {cohort.Count:N0} x {cohort.Covariates.Count:N0}";
        return Selection(title, cohort, PaperWorkload.Lasso);
    }

    private static DeviceJob LassoReplicates(int scale)
    {
        SelectOptions options = PaperWorkload.Lasso with { Lambdas = [0.03], Bootstrap = 1000 };
        return Selection("1,000 replicates of it at one lambda", PaperWorkload.Draw(500 * scale, 100 * scale), options);
    }

    private static DeviceJob Selection(string title, Cohort cohort, SelectOptions options) =>
        new(title, job => Numbers(options.Model.Family.Select(cohort, options, job)!));

    private static DeviceJob Fit(string title, Cohort cohort, FitOptions options) =>
        new(title, job => Numbers(options.Model.Family.Fit(cohort, options, job)));

    private static DeviceJob Cox(int scale)
    {
        Cohort cohort = Simulate(1000 * scale, 0.2);
        var options = new FitOptions { Model = new TransformationModel(), Bootstrap = 100 * scale };
        return Fit($"Cox model, {cohort.Count:N0} subjects, {options.Bootstrap:N0} replicates", cohort, options);
    }

    private static DeviceJob StratifiedCox(int scale)
    {
        int strata = 50 * scale;
        Cohort plain = Simulate(40 * strata, 0.2);
        Cohort cohort = plain with
        {
            TruncateLeft = [.. plain.Left.Select((left, row) => left * (row % 7) / 14)],
            Strata = [.. plain.Left.Select((_, row) => $"{row % strata}")],
        };
        var options = new FitOptions { Model = new TransformationModel() };
        return Fit($"Cox model, {cohort.Count:N0} subjects who enter late, {strata:N0} strata", cohort, options);
    }

    private static DeviceJob Mixed(int scale)
    {
        var settings = new Dictionary<string, string> { ["clusters"] = $"{1000 * scale}" };
        Cohort cohort = Simulation.Draw("mixed", settings).Cohort!;
        return Fit($"Mixed model, {1000 * scale:N0} clusters", cohort, new FitOptions { Model = new MixedModel() });
    }

    private static DeviceJob Study(int dataSets)
    {
        Scenario scenario = ScenarioCatalog.Named("normal-small");
        var options = new StudyOptions { DataSets = dataSets };
        Dictionary<string, string> given = new() { ["subjects"] = "200", ["penalty"] = "lasso" };
        var settings = new Settings(scenario.Name, [.. scenario.DataOptions, .. scenario.AnalysisOptions], given);
        IEnumerable<double> Run(Job job)
        {
            StudyResult result = new StudyRunner(scenario, settings, options, job).Run();
            return result.Tables.SelectMany(table => table.Rows).SelectMany(row => row.Figures).Select(f => f.Value);
        }

        return new($"Study of the cross-validated LASSO, {dataSets:N0} data sets", Run);
    }

    private static DeviceJob Screen(int scale, string scratch)
    {
        Cohort cohort = Simulate(10_000 * scale, 0.1);
        var genotypes = new SimulatedGenotypes(cohort.Count, 10_000 * scale, 1);
        MarkerSet markers = MarkerFile.Open(genotypes.Write(Path.Combine(scratch, "calls")));
        var match = new SubjectMatch(cohort.Ids, markers);
        var options = new ScreenOptions();
        IEnumerable<double> Run(Job job)
        {
            var model = options.Model.Family.FitNull(match.Restrict(cohort), options.NullFit, job)!;
            return Screener.Run(model, match, markers, options, job).Markers.Select(marker => marker.NegLog10P);
        }

        return new($"Score screen, {cohort.Count:N0} x {markers.Count:N0}", Run);
    }

    private sealed record DeviceJob(string Title, Func<Job, IEnumerable<double>> Run);
}
