using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Engine.Steps;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Profile;

/// <summary>
/// Data in which too few are followed from time 0 to fix the level of Λ. Under proportional hazards the level cancels
/// from a truncated likelihood. Under any other G it does not, and then rests on the covariates' effects: with none it
/// can run to infinity, where they have no gradient.
/// </summary>
internal static class LooseLevel
{
    // So many subjects fix the level to about a tenth.
    private const int EnoughFromZero = 100;

    // A fit from a trial start that needs more steps is running off.
    private const int MostTrialSteps = 60;

    // The higher the level, the more the Cox model's hazard ratios understate the coefficients.
    private static readonly double[] CoxMultiples = [1, 3, 9];

    /// <summary>Whether the level is loose in any of some strata.</summary>
    public static bool IsIn(IntervalData data, IEnumerable<StratumRows> strata)
    {
        double[] frequencies = data.Population.Frequencies;
        bool IsLoose(StratumRows stratum)
        {
            double all = stratum.Positions.Sum(row => frequencies[row]);
            double fromZero = stratum.Positions.Where(row => data.Entry[row] == 0).Sum(row => frequencies[row]);
            return fromZero < Math.Min(EnoughFromZero, all / 2);
        }

        return strata.Any(stratum => stratum.Condition == StepCondition.Entry && IsLoose(stratum));
    }

    /// <summary>Guards work that builds on the fit with no covariates, or with few.</summary>
    public static void Refuse(ProfileLikelihood likelihood, string purpose)
    {
        if (!likelihood.HasLooseLevel)
            return;
        string baseline = likelihood.Problem.StratumCount == 1 ? "the baseline" : "each baseline";
        throw new InputException(
            $"{purpose} cannot use {likelihood.Problem.Transform} here: with left truncation it needs {EnoughFromZero} "
                + $"subjects, or half of all, who are followed from time 0, to fix the level of {baseline}. "
                + "Use ph, or start the clock later."
        );
    }

    public static string Warning(Transform transform) =>
        $"Few subjects are followed from time 0, so under {transform} the level of the baseline rests on the "
        + "covariates' effects alone. There can be several maxima or none, and intervals can be too narrow. "
        + "Prefer ph, or start the clock later.";

    /// <summary>
    /// Zero is a poor start, and there can be several maxima. So the start is the best maximum that some multiples of
    /// the Cox model's estimate lead to, and the likelihood is left with its jumps.
    /// </summary>
    public static double[] Start(ProfileLikelihood likelihood, FitOptions options, Job job)
    {
        options = options with { Solver = SolverKind.Newton };
        using var trial = new Job(job.Backend, null, job.Cancellation);
        Solution cox = likelihood.WithoutTransform(trial).Maximise(options, trial, out int[] free);
        double[] effects = [.. cox.Parameters.Select((value, j) => cox.Runaways.ContainsKey(j) ? 0 : value)];
        var runner = new BatchRunner(trial, likelihood, options with { MaxIterations = MostTrialSteps });
        var layout = ParameterLayout.Free(trial.Workspace, likelihood, free);
        Solution? best = null;
        double[]? bestJumps = null;
        double highest = double.NegativeInfinity;
        bool BeatsBest(double logLikelihood) =>
            best is null || logLikelihood > best.LogLikelihood + ProfileLikelihood.LeastGain;
        foreach (double multiple in CoxMultiples)
        {
            likelihood.LastJumps = null;
            Solution reached = runner.Fit(layout, Array.ConvertAll(effects, value => multiple * value));
            highest = double.MaxNumber(highest, reached.LogLikelihood);
            if (reached.Converged && BeatsBest(reached.LogLikelihood))
            {
                best = reached;
                bestJumps = likelihood.LastJumps;
            }
        }

        if (best is not null && BeatsBest(highest))
        {
            job.Warn(
                $"Under {likelihood.Problem.Transform} this is only a local maximum: from another start the "
                    + "likelihood rises higher without reaching one."
            );
        }

        likelihood.LastJumps = bestJumps;
        return best?.Parameters ?? effects;
    }
}
