using MathNet.Numerics.LinearAlgebra;

namespace GpuSurv;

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

    /// <summary>The second stage, from parameters that hold the first stage's estimates.</summary>
    public Solution FitRate(double[] start) => second.Fit(rateLayout, start);

    public FitResult Fit(out Solution solution)
    {
        job.Report("Fit", 0, 2);
        Solution onset = FitOnset();
        job.Report("Fit", 1, 2);
        double[] start = WithOnset(likelihood.Start(), onset);
        solution = onset.Converged
            ? FitRate(start)
            : onset with
            {
                Parameters = start,
                LogLikelihood = double.NaN,
                Information = null,
                Runaways = onset.Runaways.ToDictionary(way => Place(way.Key), way => way.Value),
            };
        job.Report("Fit", 2, 2);
        FitResult result = FitDescription.Of(likelihood, solution, leftOut, options, job);
        if (!onset.Converged)
        {
            return result with
            {
                Coefficients =
                [
                    .. result.Coefficients.Select(
                        (c, j) => j < Width ? c : c with { Estimate = double.NaN, Note = "the first stage failed" }
                    ),
                ],
                Warnings = job.Warnings,
            };
        }

        // This only warns of the onset's pieces that are empty or undetermined.
        sample.Onset.Complete(result, onset, job);
        if (solution.Converged)
        {
            double[] estimate = solution.Parameters;
            (int[] parameters, double[][] covariance) = Sandwich(onset.Information!, solution.Information!, estimate);
            result = Inference.Apply(result, likelihood, estimate, parameters, covariance);
            if (options.Bootstrap > 0)
            {
                result = Bootstrap.Apply(result, likelihood, job, estimate, options, second.BatchSize, replicates =>
                    Refit(replicates, onset.Parameters, estimate)
                );
            }
        }

        return FitDescription.Finish(result, likelihood, solution, job);
    }

    /// <summary>Where a parameter of the first stage lies among all.</summary>
    private int Place(int j) => j < Width ? j : j + Width;

    private double[] WithOnset(double[] parameters, Solution onset)
    {
        double[] merged = [.. parameters];
        for (int j = 0; j < onset.Parameters.Length; j++)
            merged[Place(j)] = onset.Parameters[j];
        return merged;
    }

    /// <summary>Both stages, for each replicate. The two runners draw the same weights.</summary>
    private Solution[] Refit(int[] replicates, double[] onsetStart, double[] start)
    {
        Solution[] fits =
        [
            .. first
                .Run(
                    onsetLayout,
                    default,
                    [.. replicates.Select(r => new FitPlan(onsetStart) { Replicate = r, WantsInformation = true })]
                )
                .Select(path => path[^1]),
        ];
        int[] going = [.. Enumerable.Range(0, fits.Length).Where(place => fits[place].Converged)];
        var paths = second.Run(
            rateLayout,
            default,
            [
                .. going.Select(place => new FitPlan(WithOnset(start, fits[place]))
                {
                    Replicate = replicates[place],
                    WantsInformation = true,
                }),
            ]
        );
        for (int k = 0; k < going.Length; k++)
            fits[going[k]] = paths[k][^1];
        return fits;
    }

    /// <summary>
    /// A⁻¹BA⁻ᵀ for A = (I₁₁*, 0; I₂₁, I₂₂) and B = diag(I₁₁*, I₂₂). With V the first stage's covariance and D =
    /// −I₂₂⁻¹I₂₁ the slope of the second stage's estimates in the first's, its blocks are V, DV and I₂₂⁻¹ + DVDᵀ.
    /// </summary>
    private (int[] Parameters, double[][] Covariance) Sandwich(Information onset, Information rate, double[] estimate)
    {
        int[] early = Array.ConvertAll(onset.Parameters, Place);
        int[] places =
        [
            .. Enumerable
                .Range(0, rate.Parameters.Length)
                .Where(a => rate.Parameters[a] - 2 * Width is var piece && (piece < 0 || piece >= sample.OnsetPieces)),
        ];
        int[] late = Array.ConvertAll(places, a => rate.Parameters[a]);
        double[][] joint = likelihood.InformationAt(estimate, second);
        double[][] given = rate.Covariance();
        Matrix<double> own = Matrix<double>.Build.Dense(late.Length, late.Length, (a, b) =>
            given[places[a]][places[b]]
        );
        Matrix<double> slope =
            -own * Matrix<double>.Build.Dense(late.Length, early.Length, (a, b) => joint[late[a]][early[b]]);
        Matrix<double> variance = Matrix<double>.Build.DenseOfRowArrays(onset.Covariance());
        Matrix<double> between = slope * variance;
        return (
            [.. early, .. late],
            variance
                .Append(between.Transpose())
                .Stack(between.Append(own + between.TransposeAndMultiply(slope)))
                .ToRowArrays()
        );
    }
}
