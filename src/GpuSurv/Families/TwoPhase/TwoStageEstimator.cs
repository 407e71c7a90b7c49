using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Resampling;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.TwoPhase;

/// <summary>
/// Two-stage estimation (Wu 2016, section 4.4): the onset from its intervals alone, then the rate from the whole
/// likelihood.
/// </summary>
internal sealed class TwoStageEstimator
{
    private readonly TwoPhaseSample sample;
    private readonly FitOptions options;
    private readonly Job job;
    private readonly TwoPhaseLikelihood likelihood;
    private readonly BatchRunner first;
    private readonly BatchRunner second;
    private readonly ParameterLayout onsetLayout;
    private readonly ParameterLayout rateLayout;
    private readonly int[] leftOut;

    public TwoStageEstimator(TwoPhaseSample sample, OnsetQuadrature quadrature, FitOptions options, Job job)
    {
        this.sample = sample;
        this.options = options;
        this.job = job;
        likelihood = new(sample, quadrature, TwoPhaseEstimation.TwoStage);
        first = new(job, sample.Onset, options);
        second = new(job, likelihood, options);
        int[] unused = Estimator.LeftOut(sample.Onset, [.. Enumerable.Range(0, Width)]);
        int[] free = [.. Enumerable.Range(0, Width).Except(unused)];
        leftOut = [.. unused, .. unused.Select(j => j + Width)];
        onsetLayout = ParameterLayout.Free(job.Workspace, sample.Onset, free);
        rateLayout = ParameterLayout.Free(job.Workspace, likelihood, free.Select(j => j + Width));
    }

    private int Width => sample.Design.Width;

    public Solution FitOnset() => first.Fit(onsetLayout, sample.Onset.Start());

    public FitResult Fit(out Solution solution)
    {
        SampleChecks.Check(likelihood.Population, job);
        job.Report("Fit", 0, 2);
        Solution onset = FitOnset();
        job.Report("Fit", 1, 2);
        double[] start = WithOnset(likelihood.Start(), onset);
        solution = onset.Converged ? second.Fit(rateLayout, start) : AsWholeModel(onset, start);
        job.Report("Fit", 2, 2);
        FitResult result = FitDescription.Of(likelihood, solution, leftOut, options, job);
        if (!onset.Converged)
            return result with { Coefficients = [.. result.Coefficients.Select(WithoutRate)], Warnings = job.Warnings };

        // This only warns of the onset's pieces that are empty or undetermined.
        sample.Onset.Complete(result, onset, job);
        if (solution.Converged)
            result = WithErrors(result, onset, solution);
        return FitDescription.Finish(result, likelihood, solution, job);
    }

    private static Solution[] Run(BatchRunner runner, ParameterLayout layout, IEnumerable<FitPlan> plans) =>
        [.. runner.Run(layout, default, [.. plans]).Select(path => path[^1])];

    private static FitPlan Replicate(int replicate, double[] start) =>
        new(start) { Replicate = replicate, WantsInformation = true };

    /// <summary>Where a parameter of the first stage lies among all.</summary>
    private int Place(int j) => j < Width ? j : j + Width;

    private double[] WithOnset(double[] parameters, Solution onset)
    {
        double[] merged = [.. parameters];
        for (int j = 0; j < onset.Parameters.Length; j++)
            merged[Place(j)] = onset.Parameters[j];
        return merged;
    }

    /// <summary>A first stage that failed, in terms of all the parameters.</summary>
    private Solution AsWholeModel(Solution onset, double[] parameters) =>
        onset with
        {
            Parameters = parameters,
            LogLikelihood = double.NaN,
            Information = null,
            Runaways = onset.Runaways.ToDictionary(way => Place(way.Key), way => way.Value),
        };

    private Coefficient WithoutRate(Coefficient coefficient, int j) =>
        j < Width ? coefficient : coefficient with { Estimate = double.NaN, Note = "the first stage failed" };

    private FitResult WithErrors(FitResult result, Solution onset, Solution rate)
    {
        var covariance = new TwoStageCovariance(sample, likelihood, onset, rate, Place);
        result = Inference.Apply(result, likelihood, rate.Parameters, covariance.Parameters, covariance.Compute(job));
        if (options.Bootstrap == 0)
            return result;
        Solution[] Replicates(int[] replicates) => Refit(replicates, onset.Parameters, rate.Parameters);
        return Bootstrap.Apply(result, likelihood, job, rate.Parameters, options, second.BatchSize, Replicates);
    }

    /// <summary>Both stages, for each replicate. The two runners draw the same weights.</summary>
    private Solution[] Refit(int[] replicates, double[] onsetStart, double[] start)
    {
        Solution[] fits = Run(first, onsetLayout, replicates.Select(replicate => Replicate(replicate, onsetStart)));
        int[] going = [.. Enumerable.Range(0, fits.Length).Where(place => fits[place].Converged)];
        IEnumerable<FitPlan> plans = going.Select(place => Replicate(replicates[place], WithOnset(start, fits[place])));
        foreach ((int place, Solution rate) in going.Zip(Run(second, rateLayout, plans)))
            fits[place] = rate;
        return fits;
    }
}
