using GpuSurv.Analyses.Fitting;
using GpuSurv.Contracts;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Hazard.Misfit;

/// <summary>
/// Quick fits for judging a baseline, with the covariates that matter most. They depend on the data alone and run on
/// the processor, so that every command, option and back end arrives at the same baseline.
/// </summary>
internal sealed class PilotFit : IDisposable
{
    private readonly Job host;
    private readonly DenseDesign design;
    private double[] coefficients;

    /// <param name="data">The rows.</param>
    /// <param name="bind">The model, whose fit with no covariates ranks them where there are many.</param>
    /// <param name="grid">Has an edge at each of its cuts.</param>
    /// <param name="job">Lends its threads and its cancellation.</param>
    public PilotFit(IntervalData data, Func<Design, Job, HazardLikelihood> bind, CellGrid grid, Job job)
        : this(data, PilotCovariates.Of(data, bind, grid, job), job) { }

    /// <summary>With just these covariates of <see cref="IntervalData.DesignRows"/>.</summary>
    public PilotFit(IntervalData data, IReadOnlyList<Covariate> covariates, Job job)
    {
        host = new Job(job.Backend.Host, null, job.Cancellation);
        Covariates = covariates;
        design = data.Design(host, covariates);
        coefficients = new double[covariates.Count];
    }

    public IReadOnlyList<Covariate> Covariates { get; }

    /// <summary>Null if the fit fails. It starts from the coefficients of the last one.</summary>
    public FitResult? Run(Func<Design, Job, HazardLikelihood> bind)
    {
        using var quiet = new Job(host.Backend, null, host.Cancellation);
        HazardLikelihood likelihood = bind(design, quiet);
        double[] start = likelihood.Start();
        coefficients.CopyTo(start, 0);
        Solution solution = Ridged(likelihood, start, quiet);
        if (!solution.Converged)
            return null;
        coefficients = solution.Parameters[..coefficients.Length];
        return likelihood.WithBaseline(
            FitDescription.Of(likelihood, solution, [], new FitOptions(), quiet),
            solution,
            quiet
        );
    }

    /// <summary>Of any model of these rows and covariates; NaN if its fit fails.</summary>
    public double LogLikelihood(Func<DenseDesign, Job, Likelihood> bind)
    {
        using var quiet = new Job(host.Backend, null, host.Cancellation);
        Likelihood likelihood = bind(design, quiet);
        return Ridged(likelihood, likelihood.Start(), quiet) is { Converged: true } solution
            ? solution.LogLikelihood
            : double.NaN;
    }

    public void Dispose() => host.Dispose();

    /// <summary>
    /// A ridge worth one row keeps the estimates finite, whatever repeats another column or separates the events.
    /// </summary>
    private static Solution Ridged(Likelihood likelihood, double[] start, Job job)
    {
        int columns = likelihood.Columns.Count;
        IEnumerable<int[]> blocks = Enumerable.Range(0, columns).Select(int[] (j) => [j]);
        var layout = new ParameterLayout(job.Workspace, likelihood, blocks, [.. Enumerable.Repeat(1.0, columns)]);
        double rows = Math.Max(likelihood.Population.Count, likelihood.Population.Subjects);
        var plan = new FitPlan(start) { Lambdas = [1 / rows] };
        return new BatchRunner(job, likelihood, new FitOptions()).Run(layout, new Penalty { Ridge = 1 }, [plan])[0][^1];
    }
}
