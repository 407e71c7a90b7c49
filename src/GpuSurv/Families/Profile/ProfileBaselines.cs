using GpuSurv.Analyses.Fitting;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Engine.Steps;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Profile;

/// <summary>The fitted baselines of a profile likelihood, and the warnings about them and their strata.</summary>
internal static class ProfileBaselines
{
    // A cumulative hazard above this leaves a survival under one in a million.
    private const double HazardOfNoSurvival = 15;

    // Each baseline's jumps bias the coefficients away from zero (Neyman and Scott 1948). With fewer events than this
    // for each stratum after the first, the strata add a bias of over about 3%.
    private const int EnoughEvents = 100;

    /// <summary>Each baseline with the covariates at their means; null if the fit did not converge.</summary>
    public static StepBaseline[]? AtMeans(ProfileLikelihood likelihood, Solution solution, Job job)
    {
        if (!solution.Converged)
            return null;
        using Workspace scope = job.Workspace.Scope();
        double[] jumps = likelihood.SolveAt(scope, [solution.Parameters], StepSolver.FineTolerance).Jumps(0);
        IntervalData data = likelihood.Data;
        var baselines = new StepBaseline[likelihood.Problem.StratumCount];
        foreach ((int number, StratumRows rows) in likelihood.Problem.ByStratum.Index())
        {
            StepBaseline solved = Describe(likelihood, rows, jumps);
            if (rows.Positions.Any(row => EntersAfterNoSurvival(data.Entry[row], solved)))
            {
                job.Warn(
                    $"The fitted survival reaches zero before some subjects enter{InSomeStrata(data)}, because too few "
                        + "are under observation early on. Predictions from time 0 mean nothing; start the clock later."
                );
            }

            double shift = likelihood.PredictorAtMeans(number, solution.Parameters);
            baselines[number] = shift == 0 ? solved : solved.Shift(shift);
        }

        return baselines;
    }

    /// <summary>Refuses strata that leave nothing to fit, and warns of those that say nothing or are small.</summary>
    public static void CheckStrata(ProfileLikelihood likelihood, Job job)
    {
        IntervalData data = likelihood.Data;
        if (data.StratumNames is not { } names)
            return;
        StratumRows[] informative = [.. likelihood.Problem.ByStratum.Where((_, k) => likelihood.Informative[k])];
        if (informative.Length == 0)
        {
            throw new InputException(
                "No stratum has both an event and somebody who is known to be free of it at a later time, so nothing "
                    + "can be estimated. Use fewer strata, or give the groups as clusters."
            );
        }

        HashSet<int> informativeStrata = [.. informative.Select(rows => data.Strata[rows.Positions[0]])];
        string[] silent = [.. names.Where((_, stratum) => !informativeStrata.Contains(stratum))];
        if (silent.Length > 0)
        {
            job.Warn(
                "These strata say nothing of the effects, since they have no event or nobody is known to outlive one: "
                    + $"{FitDescription.List(Array.ConvertAll(silent, name => $"'{name}'"))}."
            );
        }

        Population population = likelihood.Population;
        double EventsIn(StratumRows rows) =>
            rows.Positions.Where(row => population.HasEvent[row]).Sum(row => population.Frequencies[row]);
        double meanEvents = informative.Average(EventsIn);
        if (meanEvents * informativeStrata.Count < EnoughEvents * (informativeStrata.Count - 1))
        {
            job.Warn(
                $"The strata are small: {meanEvents:0.#} events on average for each free baseline. That biases the "
                    + "effects away from zero. Merge strata, or treat the groups as clusters."
            );
            return;
        }

        StrataDescription.WarnOfThinSampling(StrataDescription.Count(population, names, data.Strata), population, job);
    }

    private static StepBaseline Describe(ProfileLikelihood likelihood, StratumRows rows, double[] jumps)
    {
        ReadOnlySpan<double> own = jumps.AsSpan(rows.EarlierJumps + 1, rows.Grid.Count);
        return StepBaseline.FromJumps(rows.Grid.Rights, own, likelihood.Problem.Transform) with
        {
            Start = rows.Positions.Min(row => likelihood.Data.Entry[row]),
            End = rows.Positions.Max(likelihood.Data.LastSeen),
        };
    }

    private static bool EntersAfterNoSurvival(double entry, StepBaseline baseline) =>
        entry > 0 && baseline.CumulativeHazard(entry) > HazardOfNoSurvival;

    private static string InSomeStrata(IntervalData data) => data.StratumNames is null ? "" : " in some strata";
}
