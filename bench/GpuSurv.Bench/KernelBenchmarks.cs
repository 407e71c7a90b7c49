using BenchmarkDotNet.Attributes;
using GpuSurv.Contracts;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Bench;

/// <summary>The CPU back end's hot loops for a wave of six fits, on one thread.</summary>
[MemoryDiagnoser]
public class KernelBenchmarks : IDisposable
{
    private const int Fits = 6;

    private ProductWorkload products = null!;
    private Job job = null!;
    private Objective objective = null!;
    private FitList fits;

    [Params(500, 5000)]
    public int Subjects { get; set; }

    [GlobalSetup]
    public void Prepare()
    {
        products = new ProductWorkload(new CpuBackend(1), Subjects, Subjects / 5, Fits);
        job = new Job(new CpuBackend(1));
        Likelihood likelihood = PaperWorkload.Lasso.Model.Family.Bind(
            PaperWorkload.Draw(Subjects, 20) with
            {
                Covariates = [],
            },
            job
        )!;
        FitPlan[] plans = [.. Enumerable.Repeat(new FitPlan(likelihood.Start()), Fits)];
        var batch = new Batch(
            job.Workspace,
            new Sampler(job.Workspace, likelihood.Population, 1),
            plans,
            likelihood.ParameterCount,
            SolverKind.Newton
        );
        job.Workspace.Upload(batch.Parameters, [.. plans.Select(plan => plan.Start)]);
        objective = likelihood.CreateObjective(batch);
        fits = new(job.Workspace.Copy([.. Enumerable.Range(0, Fits)]), Fits);
    }

    [GlobalCleanup]
    public void Dispose()
    {
        products.Dispose();
        job.Dispose();
        GC.SuppressFinalize(this);
    }

    [Benchmark]
    public void LinearPredictors() => products.Workspace.Multiply(products.Multiply);

    [Benchmark]
    public void Gradients() => products.Workspace.Project(products.Project);

    [Benchmark]
    public void OneGramMatrix() => products.Workspace.Gram(products.Gram);

    [Benchmark]
    public void LikelihoodTerms() => objective.Evaluate(fits);
}
