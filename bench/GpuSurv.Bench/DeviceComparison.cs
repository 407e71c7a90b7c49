using GpuSurv.Analyses.Screening;
using GpuSurv.Api;
using GpuSurv.Engine.Markers;
using GpuSurv.IO;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Bench;

internal sealed class DeviceComparison : ScreenWorkload
{
    public override string Name => "device";

    public override string Summary =>
        "[cuda|opencl] [large]: the main jobs on a device and on all CPU threads, "
        + "with their differences and the device's traffic";

    public override void Run(string scratch, string[] arguments)
    {
        BackendKind? named =
            arguments.Contains("cuda") ? BackendKind.Cuda
            : arguments.Contains("opencl") ? BackendKind.OpenCL
            : null;
        if (
            DeviceCatalog.Entries.FirstOrDefault(entry =>
                entry.Obstacle is null && entry.Kind != BackendKind.Emulator && entry.Kind == (named ?? entry.Kind)
            )
            is not { } device
        )
        {
            Console.WriteLine("There is no usable device. 'gpusurv devices' says why.");
            return;
        }

        int scale = arguments.Contains("large") ? 10 : 1;
        Console.WriteLine(
            $"{device.Name}{(device.IsGpu ? "" : ", which is not a GPU")}, "
                + $"beside {Environment.ProcessorCount} CPU threads"
        );
        void Compare(string workload, Func<Job, IEnumerable<double>> work)
        {
            (double Seconds, double[] Numbers, Counters Traffic) On(BackendKind kind)
            {
                (double[] Numbers, Counters Traffic) last = default;
                double seconds = Time(
                    () =>
                        last = JobRunner.Run(
                            new FitOptions { Backend = kind },
                            0,
                            null,
                            job => (work(job).ToArray(), job.Backend.Counters),
                            default
                        ),
                    1
                );
                return (seconds, last.Numbers!, last.Traffic!);
            }

            var cpu = On(BackendKind.Cpu);
            var other = On(device.Kind);
            double difference = cpu
                .Numbers.Zip(other.Numbers, (a, b) => a.Equals(b) ? 0 : Math.Abs(a - b))
                .Aggregate(Math.Max);
            Print(workload, other.Seconds, "CPU", cpu.Seconds);
            Console.WriteLine(
                $"  largest difference {difference:G2}; {other.Traffic.Launches:N0} launches; "
                    + $"{other.Traffic.Transfers:N0} transfers of {other.Traffic.Bytes / 1e6:N1} MB in all; "
                    + $"about {(double)other.Traffic.Work / other.Traffic.Bytes:N0} multiply-adds a byte"
            );
        }

        static IEnumerable<double> Numbers(FitResult fit) =>
            fit.Coefficients.SelectMany(c => new[] { c.Estimate, c.StandardError ?? 0 });
        Cohort paper = PaperWorkload.Draw(500 * scale, 100 * scale);
        Cohort plain = Simulate(1000 * scale, 0.2);
        Cohort many = Simulate(10_000 * scale, 0.1);
        SelectOptions lasso = PaperWorkload.Lasso;
        var cox = new FitOptions { Model = new TransformationModel(), Bootstrap = 100 * scale };
        var mixed = new FitOptions { Model = new MixedModel() };
        Cohort families = Simulation
            .Draw("mixed", new Dictionary<string, string> { ["clusters"] = $"{1000 * scale}" })
            .Cohort!;
        MarkerSet markers = MarkerFile.Open(
            new SimulatedGenotypes(many.Count, 10_000 * scale, 1).Write(Path.Combine(scratch, "calls"))
        );
        var match = new SubjectMatch(many.Ids, markers);
        var screen = new ScreenOptions();
        Compare($"Cross-validated LASSO, {paper.Count:N0} x {paper.Covariates.Count:N0}", job =>
            Numbers(lasso.Model.Family.Select(paper, lasso, job)!)
        );
        Compare("1,000 replicates of it at one lambda", job =>
            Numbers(lasso.Model.Family.Select(paper, lasso with { Lambdas = [0.03], Bootstrap = 1000 }, job)!)
        );
        Compare($"Cox model, {plain.Count:N0} subjects, {cox.Bootstrap:N0} replicates", job =>
            Numbers(cox.Model.Family.Fit(plain, cox, job))
        );
        Compare($"Mixed model, {1000 * scale:N0} clusters", job =>
            Numbers(mixed.Model.Family.Fit(families, mixed, job))
        );
        Compare($"Score screen, {many.Count:N0} x {markers.Count:N0}", job =>
            Screener
                .Run(
                    screen.Model.Family.FitNull(match.Restrict(many), screen.NullFit, job)!,
                    match,
                    markers,
                    screen,
                    job
                )
                .Markers.Select(marker => marker.NegLog10P)
        );
    }
}
