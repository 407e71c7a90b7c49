using System.Diagnostics;
using GpuSurv.Analyses.Accuracy;
using GpuSurv.Analyses.Fitting;
using GpuSurv.Api;
using GpuSurv.Engine.Markers;
using GpuSurv.Families.Pooled;
using GpuSurv.Families.TwoPhase;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;
using GpuSurv.Studies.Scenarios;

namespace GpuSurv.Bench;

/// <summary>Runs each job twice: once against the clock, and once on lanes that count their operations.</summary>
internal sealed class KernelProfile : ScreenWorkload
{
    private const double LeastShare = 0.08;

    public override string Name => "profile";

    public override string Summary =>
        "where the main jobs spend their time on one thread, and each hot kernel's share of peak arithmetic";

    public override void Run(string scratch, string[] arguments)
    {
        if (CpuBackend.Width == Wide512.Width)
            Run<Wide512>();
        else
            Run<Wide>();
    }

    private static void Run<TLanes>()
        where TLanes : struct, IWide<TLanes>
    {
        double peak = ProductComparison.Limits<TLanes>();
        void Profile(string name, Action<Job> work)
        {
            Dictionary<string, long> On<V>(Func<long> meter)
                where V : struct, IWide<V>
            {
                var backend = new MeteredBackend<V>(meter);
                using var job = new Job(backend);
                long before = meter();
                work(job);
                return new(backend.Totals) { [""] = meter() - before };
            }

            Dictionary<string, long> counts = On<CountedLanes<TLanes>>(() => CountedLanes<TLanes>.Operations);
            Dictionary<string, long> ticks = Enumerable
                .Range(0, 4)
                .Select(_ => On<TLanes>(Stopwatch.GetTimestamp))
                .MinBy(run => run[""])!;
            ticks.Remove("", out long whole);
            Console.WriteLine(
                $"{name}: {(double)whole / Stopwatch.Frequency:G3} s, "
                    + $"{1 - (double)ticks.Values.Sum() / whole:P0} of it outside kernels"
            );
            foreach (
                (string kernel, long time) in ticks
                    .Where(entry => entry.Value > LeastShare * whole)
                    .OrderByDescending(entry => entry.Value)
            )
            {
                // Rough Gram matrices are summed in floats, which are not counted.
                string share =
                    kernel == nameof(Workspace.Gram)
                        ? ""
                        : $", {counts[kernel] / peak / time * Stopwatch.Frequency:P0} of peak";
                Console.WriteLine($"  {kernel.Split('`')[0]}: {(double)time / whole:P0} of the time{share}");
            }
        }

        Cohort small = PaperWorkload.Draw(500, 100);
        Cohort large = PaperWorkload.Draw(5000, 1000);
        Cohort many = Simulate(100_000, 0.2);
        Cohort families = Simulation.Draw("mixed", new Dictionary<string, string> { ["clusters"] = "1000" }).Cohort!;
        Cohort validation = new AccuracyPopulation().Draw(50_000, new(1, 1));
        SelectOptions lasso = PaperWorkload.Lasso;
        FitOptions plain = new();
        FitOptions cox = new() { Model = new TransformationModel() };
        FitOptions mixed = new() { Model = new MixedModel() };
        var landmarks = new AssessOptions
        {
            Landmarks = [.. Enumerable.Range(1, 20).Select(k => 0.15 * k)],
            VisitModel = VisitModel.Poisson,
        };
        FitResult model = Survival.Fit(
            new AccuracyPopulation().Draw(500, new(1, 0)),
            new() { Model = new WeibullModel() }
        );
        PooledData intervals = PooledComparison.Draw(100_000, 0.2);
        CountData counts = TwoPhaseScenario.Sample(1);
        Profile("LASSO, 500 x 100", job => lasso.Model.Family.Select(small, lasso, job));
        Profile("LASSO, 5,000 x 1,000", job => lasso.Model.Family.Select(large, lasso, job));
        Profile("Cox model, 100,000 subjects", job => cox.Model.Family.Fit(many, cox, job));
        Profile("Mixed model, 1,000 clusters", job => mixed.Model.Family.Fit(families, mixed, job));
        Profile("Two-phase model, 500 subjects", job =>
            new TwoPhaseAnalysis(counts, TwoPhaseScenario.Model, plain, job).Fit()
        );
        Profile("Pooled model, 100,000 subjects, 20% of visits missed", job =>
            Estimator.Fit(new PooledLikelihood(intervals, new(), job, false), plain, job)
        );
        Profile("Accuracy, 50,000 subjects, 20 landmarks", job =>
        {
            var sample = new ValidationSample(validation, landmarks, job);
            Assessor.Assess(sample, [Forecast.Of(model, sample)], AccuracyAnalysis.WorkingFamily, landmarks, job);
        });
        TwoBit(peak);
    }

    /// <summary>A byte holds four calls, and costs one addition for each of the sums.</summary>
    private static void TwoBit(double peak)
    {
        const int Subjects = 50_000;
        const int Markers = 1000;
        const int Vectors = 9;
        const int Squared = 3;
        using Workspace workspace = new CpuBackend(1).Open();
        var vectors = new SubjectVectors(
            workspace,
            Subjects,
            [.. Enumerable.Range(0, Subjects)],
            [.. Enumerable.Repeat(Enumerable.Repeat(1.0, Subjects).ToArray(), Vectors)],
            Squared
        );
        MarkerBlock block = new SimulatedGenotypes(Subjects, Markers, 1).Read(0, Markers, null);
        double additions =
            Subjects / 4.0 * Markers * (Vectors + Squared) / Time(() => block.Multiply(vectors, workspace, 1), 21);
        Console.WriteLine(
            $"Two-bit product, {Vectors + Squared} sums: {additions / peak:P0} of peak, "
                + $"which does the work of {4 * additions / peak:P0} in multiply-adds"
        );
    }
}
