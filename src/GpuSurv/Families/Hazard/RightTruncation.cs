namespace GpuSurv;

/// <summary>
/// Safeguards for right-truncated samples. As the hazard falls, the chance of an event in (L, R] given one by B tends
/// to {H(R) − H(L)}/H(B), from which the level of the hazard and every hazard ratio cancel (Finkelstein, Moore and
/// Schoenfeld 1993). Near that limit the likelihood is almost flat, may have several maxima, and is far from the
/// parabola that Wald's intervals assume.
/// </summary>
internal static class RightTruncation
{
    private const string Remedy = "Add subjects who are not right-truncated, if there are any.";
    public const string LowHazard =
        "Under right truncation a fit can fail because a low hazard leaves its level and the effects undetermined";

    // Pairs of opposite starts, and the steps that each may take. The starts do not depend on the user's seed.
    private const int StartPairs = 12;
    private const int MostSteps = 100;
    private const int StartSeed = 1;

    // Log-likelihoods closer than this are one maximum, to the solver's tolerance.
    private const double SameMaximum = 0.01;

    // Standard errors of the log hazard. Below the first, a search finds nothing new. Above the second, a hazard of
    // zero is within four.
    private const double PreciseLevel = 0.1;
    private const double VagueLevel = 0.25;

    // Without truncation, the log hazard has a variance of about 1/events in a piece. Truncation is blamed for this
    // many times that.
    private const double VarianceInflation = 3;

    // A value this many standard errors off should cost a deviance of 16. It must at least leave the 95% likelihood
    // interval.
    private const double ProbeDistance = 4;
    private const double LeastDeviance = 3.84;

    /// <summary>The best of an unpenalised fit and those from other starts, with warnings.</summary>
    public static Solution Review(
        HazardLikelihood likelihood,
        BatchRunner runner,
        ParameterLayout layout,
        Solution solution
    )
    {
        if (layout.HasFreeCoefficients && !(solution.Converged && LevelError(likelihood, solution) < PreciseLevel))
            solution = BestOfStarts(runner, likelihood, layout, solution);
        WarnIfLevelIsVague(likelihood, solution, runner.Job);
        if (solution.Converged)
            WarnOfFlatEffects(likelihood, layout, solution, runner.Job);
        return solution;
    }

    /// <summary>For any fit, penalised or not, that has its information.</summary>
    public static void WarnIfLevelIsVague(HazardLikelihood likelihood, Solution solution, Job job)
    {
        if (!solution.Converged)
        {
            job.Warn($"{LowHazard}. {Remedy}");
            return;
        }

        double error = LevelError(likelihood, solution);
        double untruncatedVariance = Levels(likelihood).Count() / likelihood.Population.Events;
        if (error > VagueLevel && error * error > VarianceInflation * untruncatedVariance)
        {
            job.Warn(
                "Under right truncation these data hardly tell the hazard from a very low one, "
                    + "at which covariates make no difference "
                    + "to what is seen. The baseline and the effects are barely identified: "
                    + $"do not rely on their sizes or intervals. {Remedy}"
            );
        }
    }

    /// <summary>
    /// The parameters that rise one for one with the log hazard: each piece's, or the Weibull's at a typical time.
    /// </summary>
    private static IEnumerable<int> Levels(HazardLikelihood likelihood) =>
        Enumerable.Range(likelihood.Columns.Count, likelihood is WeibullLikelihood ? 1 : likelihood.Extras.Count);

    /// <summary>
    /// The standard error of the log hazard where that is best known; infinite if it is known nowhere.
    /// </summary>
    private static double LevelError(HazardLikelihood likelihood, Solution solution)
    {
        Information information = solution.Information!;
        double[][] covariance = information.Covariance();
        int[] levels = [.. Levels(likelihood)];
        if (levels.Any(information.IsFlat) && Array.TrueForAll(likelihood.Data.Cutoff, double.IsFinite))
            return double.PositiveInfinity;
        return levels
            .Select(level => Array.IndexOf(information.Parameters, level))
            .Where(place => place >= 0 && covariance[place][place] > 0)
            .Select(place => Math.Sqrt(covariance[place][place]))
            .DefaultIfEmpty(double.PositiveInfinity)
            .Min();
    }

    private static Solution BestOfStarts(
        BatchRunner runner,
        HazardLikelihood likelihood,
        ParameterLayout layout,
        Solution first
    )
    {
        FitPlan[] plans =
        [
            .. Starts(likelihood, layout).Select(start => new FitPlan(start) { WantsInformation = true }),
        ];
        Solution[] others =
        [
            .. Runner(likelihood, runner.Job, MostSteps).Run(layout, default, plans).Select(path => path[^1]),
        ];
        Solution best = first;
        if (
            others.Where(other => other.Converged).MaxBy(other => other.LogLikelihood) is { } rival
            && !(rival.LogLikelihood < first.LogLikelihood + SameMaximum)
            && runner.Fit(layout, rival.Parameters) is { Converged: true } polished
        )
        {
            best = polished;
        }

        // Only a point that fits about as well as the best casts doubt on it.
        Solution[] close =
        [
            .. others.Append(first).Where(other => 2 * (best.LogLikelihood - other.LogLikelihood) < LeastDeviance),
        ];
        bool IsLowerMaximum(Solution other) =>
            other.Converged && other.LogLikelihood < best.LogLikelihood - SameMaximum;
        if (
            best.Converged
            && close.Any(other => !other.Converged && other.LogLikelihood > best.LogLikelihood + SameMaximum)
        )
        {
            runner.Job.Warn(
                "Under right truncation this fit is only a local maximum: "
                    + "the likelihood is higher still towards infinite "
                    + "estimates. Do not rely on it."
            );
        }
        else if (best.Converged && (best != first || close.Any(IsLowerMaximum)))
        {
            runner.Job.Warn(
                "Under right truncation the fit depends on where it starts. "
                    + $"The highest maximum from {plans.Length + 1} starts is "
                    + "reported, and its intervals take no account of the others."
            );
        }

        return best;
    }

    /// <summary>
    /// Random effects of two sizes and their opposites, each at the crude hazard and at a twentieth of it.
    /// </summary>
    private static IEnumerable<double[]> Starts(HazardLikelihood likelihood, ParameterLayout layout)
    {
        var random = new RandomSource(StartSeed);
        int[] free = [.. layout.Groups.SelectMany(group => group).Where(j => j < likelihood.Columns.Count)];
        for (int pair = 0; pair < StartPairs; pair++)
        {
            double predictorSpread = pair % 2 == 0 ? 1 : 3;
            double logLevel = pair % 4 < 2 ? 0 : -3;
            double[] start = likelihood.Start();
            foreach (int level in Levels(likelihood))
                start[level] += logLevel;
            double[] opposite = [.. start];
            foreach (int j in free)
            {
                start[j] = random.Normal(0, predictorSpread / Math.Sqrt(free.Length));
                opposite[j] = -start[j];
            }

            yield return start;
            yield return opposite;
        }
    }

    /// <summary>
    /// Probes each coefficient on both sides, with the others at their regression on it. The profile likelihood is no
    /// lower.
    /// </summary>
    private static void WarnOfFlatEffects(
        HazardLikelihood likelihood,
        ParameterLayout layout,
        Solution solution,
        Job job
    )
    {
        int[] parameters = solution.Information!.Parameters;
        double[][] covariance = solution.Information.Covariance();
        FitPlan Probe(int place, double distance)
        {
            double[] point = [.. solution.Parameters];
            foreach ((int other, int j) in parameters.Index())
            {
                point[j] = Math.Max(
                    layout.Lower[j],
                    point[j] + distance * covariance[place][other] / Math.Sqrt(covariance[place][place])
                );
            }
            return new(point) { Tag = parameters[place] };
        }

        FitPlan[] probes =
        [
            .. Enumerable
                .Range(0, parameters.Length)
                .Where(place => parameters[place] < likelihood.Columns.Count)
                .SelectMany(place => new[] { Probe(place, -ProbeDistance), Probe(place, ProbeDistance) }),
        ];
        string[] flat =
        [
            .. probes
                .Zip(Runner(likelihood, job, steps: 0).Run(layout, default, probes))
                .Where(probe => 2 * (solution.LogLikelihood - probe.Second[^1].LogLikelihood) < LeastDeviance)
                .Select(probe => likelihood.Columns[probe.First.Tag].Name)
                .Distinct(),
        ];
        if (flat.Length > 0)
        {
            job.Warn(
                $"Under right truncation the effect of {FitDescription.List(flat)} is barely identified: "
                    + $"a value {ProbeDistance} standard "
                    + "errors away fits almost as well, so the interval is too narrow."
            );
        }
    }

    private static BatchRunner Runner(Likelihood likelihood, Job job, int steps) =>
        new(job, likelihood, new FitOptions { MaxIterations = steps });
}
