using System.Globalization;
using GpuSurv.IO;
using GpuSurv.Studies.Scenarios;

namespace GpuSurv.Bench;

internal sealed class RandomEffectsComparison : Comparison
{
    public override string Name => "random-effects";

    public override string Summary =>
        "The mixed and panel models beside lme4::glmer, with standard errors, on one thread.";

    public override void Run(string scratch, string[] arguments)
    {
        string families = Repository.File("examples", "families.csv");
        string counts = Repository.File("examples", "counts.csv");
        Cohort cohort = CohortFile.Read(families, new() { Cluster = "family", EventType = "type" }).Cohort;
        CountData panel = CountFile.ReadPanel(counts).Data;
        Compare("panel", counts, () => Survival.FitPanel(panel, new() { Backend = BackendKind.Cpu, Threads = 1 }));
        Compare("mixed", families, () => Survival.Fit(
                cohort,
                new()
                {
                    Model = new MixedModel(),
                    Backend = BackendKind.Cpu,
                    Threads = 1,
                }
            ));
    }

    private static void Compare(string model, string path, Func<FitResult> fit)
    {
        double seconds = Time(() => fit(), runs: 21);
        double[]? peer = R("glmer.R", model, path);
        Print($"{model}, {Path.GetFileName(path)}, with the quadrature check", seconds, "glmer, 25 nodes", peer?[0]);
        FitResult result = fit();
        Console.WriteLine(
            $"  variance {result.Variances[0].Estimate:F4} ({peer?[1]:F4}); "
                + $"last standard error {result.Coefficients[^1].StandardError:F4} ({peer?[2]:F4})"
        );
    }
}

internal sealed class RandomEffectsScaling : Comparison
{
    private static readonly string[] Models = ["mixed", "panel"];
    private static readonly string[] Sizes = ["1000", "10000"];

    public override string Name => "random-effects-scaling";

    public override string Summary =>
        "Time and memory of the mixed and panel models at ten times the clusters, with continuous visit times. "
        + "Or: MODEL CLUSTERS.";

    public override void Run(string scratch, string[] arguments)
    {
        if (arguments is not [string model, string size])
        {
            foreach (
                (string each, string clusters) in Models.SelectMany(each => Sizes.Select(clusters => (each, clusters)))
            )
            {
                Console.Write(Fresh(Name, each, clusters));
            }
            return;
        }

        Prepare(model, "200")();
        double before = PeakMegabytes();
        Func<FitResult> fit = Prepare(model, size);
        FitResult? result = null;
        double seconds = TimeOnce(() => result = fit());
        Console.WriteLine(
            string.Create(
                CultureInfo.InvariantCulture,
                $"{model}, {size} clusters: {seconds:G3} s; peak {PeakMegabytes():N0} MB, "
                    + $"from {before:N0} MB at 200; {result!.RandomEffects?.BaselinesAtMeans.Sum(b => b.Times.Count)} "
                    + $"jumps; {result.Quadrature?.Nodes} nodes"
            )
        );
    }

    private static Func<FitResult> Prepare(string model, string size)
    {
        if (model == "panel")
        {
            CountData counts = new PanelScenario().Counts(
                new Dictionary<string, string> { ["subjects"] = size },
                seed: 1
            );
            return () => Survival.FitPanel(counts, new() { Backend = BackendKind.Cpu, Threads = 1 });
        }

        Cohort cohort = Simulation.Draw(model, new Dictionary<string, string> { ["clusters"] = size }, seed: 1).Cohort!;
        var mixed = new MixedModel
        {
            TypeTransforms = new Dictionary<string, Transform> { ["2"] = Transform.ProportionalOdds },
        };
        return () =>
            Survival.Fit(
                cohort,
                new()
                {
                    Model = mixed,
                    Backend = BackendKind.Cpu,
                    Threads = 1,
                }
            );
    }
}
